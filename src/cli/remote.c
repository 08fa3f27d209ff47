#include "cli/remote.h"

#include "daemon/admin/token.h"
#include "daemon/fetch/transfers.h"
#include "wire/feed.h"

#include <stdio.h>
#include <stdlib.h>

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

/* Takes over the handle. */
static json_t *exchange(const struct settings *settings, CURL *handle, long *code,
                        struct error *error)
{
    struct buffer body = {0};
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, &body);
    CURLcode result = curl_easy_perform(handle);
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, code);
    curl_easy_cleanup(handle);
    json_t *document = json_loadb(buffer_text(&body), body.length, 0, NULL);
    buffer_free(&body);
    if (result == CURLE_OK && *code == 200 && json_is_object(document))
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

json_t *remote_get(const struct settings *settings, const char *path, struct error *error)
{
    long code = 0;
    return exchange(settings, transfers_handle(&settings->admin_listen, path, TIMEOUT_MS), &code,
                    error);
}

json_t *remote_call(const struct settings *settings, const char *method, const char *path,
                    const json_t *body, struct error *error)
{
    struct token token;
    struct error token_error;
    bool has_token = token_read(settings->state_dir, &token, &token_error);
    CURL *handle = transfers_handle(&settings->admin_listen, path, TIMEOUT_MS);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, method);
    if (has_token) {
        curl_easy_setopt(handle, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(handle, CURLOPT_XOAUTH2_BEARER, token.text);
    }
    char squid[96];
    snprintf(squid, sizeof squid, SQUID_NAME_HEADER ": %s", settings->squid_name);
    struct curl_slist *headers = curl_slist_append(NULL, squid);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    char *text = body ? json_dumps(body, JSON_COMPACT) : NULL;
    if (text)
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, text);
    long code = 0;
    json_t *document = exchange(settings, handle, &code, error);
    free(text);
    curl_slist_free_all(headers);
    /* A daemon that is not running, or has no token itself, is the better explanation. */
    if (code == 401 && !has_token)
        *error = token_error;
    return document;
}

json_t *remote_query(const struct settings *settings, const char *method, const char *path,
                     const char *value, struct error *error)
{
    struct buffer target = {0};
    char *quoted = curl_easy_escape(NULL, value, 0);
    buffer_printf(&target, "%s%s", path, quoted ? quoted : "");
    curl_free(quoted);
    json_t *document = remote_call(settings, method, buffer_text(&target), NULL, error);
    buffer_free(&target);
    return document;
}
