#include "cli/remote.h"

#include "daemon/transfers.h"

enum {
    TIMEOUT_MS = 10000,
    REPLY_MOST_BYTES = 64 << 20,
};

static size_t collect(char *data, size_t size, size_t count, void *context)
{
    struct buffer *body = context;
    buffer_add(body, (struct span){data, size * count});
    return body->length > REPLY_MOST_BYTES ? 0 : size * count;
}

json_t *remote_get(const struct settings *settings, const char *path, struct error *error)
{
    struct buffer body = {0};
    long code = 0;
    CURL *handle = transfers_handle(&settings->admin_listen, path, TIMEOUT_MS);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &body);
    CURLcode result = curl_easy_perform(handle);
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &code);
    curl_easy_cleanup(handle);
    json_t *document = json_loadb(buffer_text(&body), body.length, 0, NULL);
    buffer_free(&body);
    if (result == CURLE_OK && code == 200 && json_is_object(document))
        return document;

    struct address_text where = endpoint_format(&settings->admin_listen);
    const char *reason = json_string_value(json_object_get(document, "error"));
    if (result != CURLE_OK)
        error_set(error, "no daemon answers at %s (admin.listen): %s", where.text,
                  curl_easy_strerror(result));
    else if (reason)
        error_set(error, "%s", reason);
    else
        error_set(error, "what answers at %s (admin.listen) is not inkling", where.text);
    json_decref(document);
    return NULL;
}
