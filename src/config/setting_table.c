#include "config/setting_table.h"

#include "base/alloc.h"

static const char predictor_names[] =
#define PREDICTOR(id, name) " " name
#include "config/predictors.def"
#undef PREDICTOR
    ;
#define PREDICTOR_NAMES (predictor_names + 1)

const struct setting_info setting_table[] = {
#define DECLARE(reloads, section, key, type, ...)                                                  \
    {#section,                                                                                     \
     #key,                                                                                         \
     SETTING_##type,                                                                               \
     reloads,                                                                                      \
     offsetof(struct settings, section##_##key),                                                   \
     sizeof(HOLDS_##type),                                                                         \
     __VA_ARGS__},
#include "config/settings.def"
#undef DECLARE
};

const size_t setting_count = COUNT_OF(setting_table);

const char *method_name(enum method method)
{
    static const char *const names[] = {
#define PREDICTOR(id, name) name,
#include "config/predictors.def"
#undef PREDICTOR
    };
    return names[method];
}
