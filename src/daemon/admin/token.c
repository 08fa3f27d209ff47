#include "daemon/admin/token.h"

#include "base/buffer.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "admin.token"
#define DIGITS "0123456789abcdef"

enum {
    FILE_MODE = 0640,
    DIRECTORY_MODE = 0750,
    FILE_MOST_BYTES = 4096,
};

/* Sets errno on failure, to EBADMSG if the file holds no token. */
static bool load(const char *path, struct token *token)
{
    struct buffer text = {0};
    int cause = buffer_add_file(&text, path, FILE_MOST_BYTES) ? 0 : errno;
    if (!cause && (!span_copy_to(span_trim(buffer_span(&text)), token->text, sizeof token->text) ||
                   strspn(token->text, DIGITS) != TOKEN_LENGTH))
        cause = EBADMSG;
    buffer_free(&text);
    errno = cause;
    return !cause;
}

/* The file appears whole or not at all. Sets errno on failure. */
static bool create(const char *path, struct token *token)
{
    unsigned char random[TOKEN_LENGTH];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        return false;
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        token->text[i] = DIGITS[random[i] % 16];
    token->text[TOKEN_LENGTH] = '\0';

    struct buffer draft = {0};
    buffer_printf(&draft, "%s.XXXXXX", path);
    int file = mkstemp(draft.data);
    bool made = file >= 0 && dprintf(file, "%s\n", token->text) == TOKEN_LENGTH + 1 &&
                fchmod(file, FILE_MODE) == 0 && rename(draft.data, path) == 0;
    int cause = errno;
    if (file >= 0)
        close(file);
    if (file >= 0 && !made)
        unlink(draft.data);
    buffer_free(&draft);
    errno = cause;
    return made;
}

bool token_establish(const char *directory, struct token *token, struct error *error)
{
    if (mkdir(directory, DIRECTORY_MODE) != 0 && errno != EEXIST)
        return FAIL(error, "cannot make %s (state.dir): %s", directory, strerror(errno));
    struct buffer path = {0};
    struct stat file;
    buffer_printf(&path, "%s/" FILE_NAME, directory);
    /* One that others could read is no secret any more. */
    bool kept = stat(path.data, &file) == 0 && !(file.st_mode & S_IRWXO) && load(path.data, token);
    bool ready = kept || create(path.data, token) ||
                 FAIL(error, "cannot write %s (state.dir): %s", path.data, strerror(errno));
    buffer_free(&path);
    return ready;
}

bool token_read(const char *directory, struct token *token, struct error *error)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/" FILE_NAME, directory);
    bool found = load(path.data, token);
    int cause = errno;
    if (!found)
        error_set(error, "cannot read the admin token %s: %s; %s", path.data,
                  cause == EBADMSG ? "it is damaged" : strerror(cause),
                  cause == EACCES ? "use sudo"
                  : cause == EBADMSG
                      ? "restart the daemon to have a new one"
                      : "give this command the daemon's state.dir, with -c or --set");
    buffer_free(&path);
    return found;
}

bool token_admits(const struct token *token, struct span authorization)
{
    struct span scheme = span_cut(&authorization, ' ');
    struct span given = span_trim(authorization);
    if (!span_equal_nocase(scheme, SPAN("Bearer")) || given.length != TOKEN_LENGTH)
        return false;
    volatile unsigned difference = 0;
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        difference |= (unsigned char)(given.data[i] ^ token->text[i]);
    return difference == 0;
}
