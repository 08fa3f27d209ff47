#include "replay/advise/advice.h"

void advice_add(struct advice *advice, const char *list, json_t *line)
{
    json_array_append_new(json_object_get(advice->document, list), line);
}

const char *advice_policy_name(const struct policy *policy)
{
    const char *name = policy_name(policy);
    return strcmp(name, "gdsf") == 0    ? "heap GDSF"
           : strcmp(name, "lfuda") == 0 ? "heap LFUDA"
                                        : name;
}

struct units_text advice_size(uint64_t bytes)
{
    return bytes == CACHE_UNLIMITED ? (struct units_text){"unlimited"}
                                    : units_format(UNIT_SIZE, (double)bytes);
}
