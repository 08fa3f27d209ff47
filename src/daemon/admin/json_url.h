/* A URL of the model as a JSON string, which the caller owns. */
#ifndef INKLING_DAEMON_ADMIN_JSON_URL_H
#define INKLING_DAEMON_ADMIN_JSON_URL_H

#include "base/json_text.h"
#include "engine/model/objects.h"

static inline json_t *json_url(const struct objects *objects, const struct object *object)
{
    struct url_text room;
    return json_text(span_of(objects_url(objects, object, &room)));
}

#endif
