#include "wire/digest.h"

#include <endian.h>
#include <openssl/evp.h>

struct digest *digest_new(enum digest_kind kind)
{
    static const EVP_MD *(*const methods[])(void) = {EVP_sha256, EVP_sha512, EVP_sha1, EVP_md5};
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    if (context && EVP_DigestInit_ex(context, methods[kind](), NULL))
        return (struct digest *)context;
    EVP_MD_CTX_free(context);
    return NULL;
}

void digest_free(struct digest *digest)
{
    EVP_MD_CTX_free((EVP_MD_CTX *)digest);
}

void digest_add(struct digest *digest, struct span bytes)
{
    if (digest)
        EVP_DigestUpdate((EVP_MD_CTX *)digest, bytes.data, bytes.length);
}

uint64_t digest_finish(struct digest *digest)
{
    unsigned char sum[EVP_MAX_MD_SIZE] = {0};
    uint64_t first;
    if (digest)
        EVP_DigestFinal_ex((EVP_MD_CTX *)digest, sum, NULL);
    memcpy(&first, sum, sizeof first);
    return be64toh(first);
}
