#include "replay/advise/advice.h"

#include <math.h>

void advice_add(struct advice *advice, const char *list, json_t *line)
{
    json_array_append_new(json_object_get(advice->document, list), line);
}

json_t *advice_add_section(struct advice *advice, const char *name, const char *title, json_t *text,
                           const char *measure)
{
    json_t *bars = json_array();
    advice_add(advice, "sections",
               json_pack("{sssssossso}", "name", name, "title", title, "text", text, "measure",
                         measure, "bars", bars));
    return bars;
}

void advice_add_bar(json_t *bars, json_t *label, double share, json_t *note)
{
    json_array_append_new(bars,
                          json_pack("{sosfso}", "label", label, "share", share, "note", note));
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
                                    : units_words(UNIT_SIZE, (double)bytes);
}

struct units_text advice_budget(const struct settings *settings)
{
    return isinf(settings->budget_extra_traffic)
               ? (struct units_text){"unlimited"}
               : units_format(UNIT_SHARE, settings->budget_extra_traffic);
}

struct units_text advice_count(double count, const char *noun)
{
    struct units_text words;
    snprintf(words.text, sizeof words.text, "%.27s %.18s%s",
             units_words(UNIT_NUMBER, round(count)).text, noun, round(count) == 1 ? "" : "s");
    return words;
}
