#include "daemon/record/periods.h"

#include <math.h>
#include <string.h>

#define COUNT_MOST 0x1p54 /* so that a period's sum is still an integer of 63 bits */

const struct period period_table[PERIOD_COUNT] = {
    [PERIOD_HOUR] = {"hour", 60, 60},
    [PERIOD_DAY] = {"day", 900, 96},
    [PERIOD_WEEK] = {"week", 3600, PERIOD_MOST_STEPS},
    [PERIOD_MONTH] = {"month", 21600, 120},
};

static size_t place_of(size_t period, int64_t time_s)
{
    return (size_t)(time_s / period_table[period].step_s % period_table[period].steps);
}

static int64_t start_of(size_t period, int64_t time_s)
{
    return time_s - time_s % period_table[period].step_s;
}

static struct tally *obtain(struct periods *periods, size_t period, int64_t time_s)
{
    struct period_step *step = &periods->steps[period][place_of(period, time_s)];
    if (step->start_s != start_of(period, time_s))
        *step = (struct period_step){.start_s = start_of(period, time_s)};
    return &step->tally;
}

void periods_add(struct periods *periods, int64_t time_s, const struct tally *tally)
{
    for (size_t period = 0; period < PERIOD_COUNT && time_s > 0; period++)
        tally_add(obtain(periods, period, time_s), tally, 1);
}

const struct tally *periods_find(const struct periods *periods, size_t period, int64_t time_s)
{
    if (time_s <= 0)
        return NULL;
    const struct period_step *step = &periods->steps[period][place_of(period, time_s)];
    return step->start_s && step->start_s == start_of(period, time_s) ? &step->tally : NULL;
}

json_t *periods_encode(const struct periods *periods)
{
    json_t *columns = json_pack("[s]", "start");
    for (size_t i = 0; i < TALLY_COUNT; i++)
        json_array_append_new(columns, json_string(tallied_name(i)));
    json_t *document = json_pack("{siso}", "format", PERIODS_FORMAT, "columns", columns);
    for (size_t period = 0; period < PERIOD_COUNT; period++) {
        json_t *rows = json_array();
        for (size_t at = 0; at < PERIOD_MOST_STEPS; at++) {
            const struct period_step *step = &periods->steps[period][at];
            if (!step->start_s)
                continue;
            json_t *row = json_pack("[I]", (json_int_t)step->start_s);
            for (size_t i = 0; i < TALLY_COUNT; i++)
                json_array_append_new(row, json_integer((json_int_t)step->tally.counts[i]));
            json_array_append_new(rows, row);
        }
        json_object_set_new(document, period_table[period].name, rows);
    }
    return document;
}

/* 0, which is the time's, if the file does not have it. */
static size_t column_of(const json_t *columns, size_t tallied)
{
    for (size_t column = 1; column < json_array_size(columns); column++) {
        const char *name = json_string_value(json_array_get(columns, column));
        if (name && strcmp(name, tallied_name(tallied)) == 0)
            return column;
    }
    return 0;
}

static bool is_row(const json_t *row, size_t length)
{
    for (size_t column = 0; column < length; column++) {
        const json_t *cell = json_array_get(row, column);
        if (!json_is_integer(cell) || fabs(json_number_value(cell)) > COUNT_MOST)
            return false;
    }
    return json_integer_value(json_array_get(row, 0)) > 0;
}

bool periods_decode(struct periods *periods, const json_t *document)
{
    const json_t *names = json_object_get(document, "columns");
    size_t columns[TALLY_COUNT];
    for (size_t i = 0; i < TALLY_COUNT; i++)
        columns[i] = column_of(names, i);
    for (size_t period = 0; period < PERIOD_COUNT; period++) {
        const json_t *rows = json_object_get(document, period_table[period].name);
        if (!json_is_array(names) || !json_is_array(rows))
            return false;
        for (size_t at = 0; at < json_array_size(rows); at++) {
            const json_t *row = json_array_get(rows, at);
            if (!is_row(row, json_array_size(names)))
                return false;
            struct tally *tally =
                obtain(periods, period, json_integer_value(json_array_get(row, 0)));
            for (size_t i = 0; i < TALLY_COUNT; i++)
                tally->counts[i] =
                    columns[i] ? json_number_value(json_array_get(row, columns[i])) : 0;
        }
    }
    return true;
}
