#include "daemon/jobs/order.h"

#include "base/units.h"

#include <math.h>
#include <stdio.h>

#define MOST_KEEP_MS (366 * 86400e3)
#define MOST_BYTES 0x1p50
#define LATEST_S 0x1p32

static bool read_rendition(struct span text, struct rendition_choice *choice)
{
    static const char *const words[] = {"highest", "lowest", "all"};
    uint64_t height;
    for (choice->rule = 0; choice->rule < RENDITION_HEIGHT; choice->rule++)
        if (span_equal_nocase(text, span_of(words[choice->rule])))
            return true;
    if (span_ends_nocase(text, SPAN("p")) &&
        span_to_number(span_first(text, text.length - 1), &height)) {
        *choice = (struct rendition_choice){RENDITION_HEIGHT, (double)height};
        return true;
    }
    choice->rule = RENDITION_BANDWIDTH;
    bool valid = units_parse(UNIT_RATE, text, &choice->most);
    choice->most *= 8;
    return valid;
}

/* A text with its unit, or a number in `unit`s; 0 if it is absent. */
static bool read_quantity(const json_t *value, enum unit_kind kind, double unit, double most,
                          double *quantity)
{
    *quantity = json_number_value(value) * unit;
    if (!value || json_is_null(value))
        return true;
    return (json_is_number(value) ||
            units_parse(kind, span_of(json_string_value(value)), quantity)) &&
           *quantity >= 1 && *quantity <= most;
}

bool job_order_read(const json_t *document, struct job_order *order, struct error *error)
{
    const char *name = "";
    const char *rendition = "highest";
    int follow = 0;
    int now = 0;
    int dry_run = 0;
    double by_s;
    double keep_ms;
    double max_bytes;
    json_error_t fault;
    if (json_unpack_ex((json_t *)document, &fault, 0, "{s?s s?s s?b s?b s?b}", "name", &name,
                       "rendition", &rendition, "follow", &follow, "now", &now, "dry_run",
                       &dry_run) != 0)
        return FAIL(error, "a job must be a JSON object as in the manual: %s", fault.text);
    *order = (struct job_order){.follow = follow, .now = now, .dry_run = dry_run};
    if (!span_copy_to(span_of(name), order->name, sizeof order->name))
        return FAIL(error, "a job's name may have %zu bytes", sizeof order->name - 1);
    if (!span_copy_to(span_of(rendition), order->rendition_text, sizeof order->rendition_text) ||
        !read_rendition(span_of(rendition), &order->rendition))
        return FAIL(error, "the rendition must be highest, lowest, all, a height such as 720p, or "
                           "a rate such as 2Mbit");
    if (!read_quantity(json_object_get(document, "by"), UNIT_NUMBER, 1, LATEST_S, &by_s))
        return FAIL(error, "the time by which to be ready is out of range");
    if (!read_quantity(json_object_get(document, "keep"), UNIT_DURATION, 1000, MOST_KEEP_MS,
                       &keep_ms))
        return FAIL(error,
                    "the time to keep must be a duration such as 8h or 7d, of a year at most");
    if (!read_quantity(json_object_get(document, "max_size"), UNIT_SIZE, 1, MOST_BYTES, &max_bytes))
        return FAIL(error, "the size limit must be a size such as 500MB");
    order->by_s = (int64_t)by_s;
    order->keep_s = (int64_t)ceil(keep_ms / 1000);
    order->max_bytes = (uint64_t)max_bytes;
    return true;
}

static json_t *number_or_null(int64_t number)
{
    return number ? json_integer(number) : json_null();
}

json_t *job_order_document(const struct job_order *order)
{
    return json_pack("{ss sb ss so so so sb sb}", "name", order->name, "follow", order->follow,
                     "rendition", order->rendition_text, "by", number_or_null(order->by_s), "keep",
                     number_or_null(order->keep_s), "max_size",
                     number_or_null((int64_t)order->max_bytes), "now", order->now, "dry_run",
                     order->dry_run);
}
