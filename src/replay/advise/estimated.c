/* The sections on updates, video segments and files in ranges. */
#include "replay/advise/sections.h"

#include "replay/advise/forecast.h"

static const struct wording {
    const char *name;
    const char *title;
    const char *noun;
    const char *how;
    const char *measure;
} wordings[ESTIMATE_COUNT] = {
    [ESTIMATE_UPDATES] = {"updates", "Software updates", "package download",
                          "inkling watches the repositories that your machines use, and fetches a "
                          "package's new version before the first machine asks for it.",
                          "Share of the packages' bytes that are hits"},
    [ESTIMATE_SEGMENTS] = {"segments", "Video", "HLS or DASH segment",
                           "inkling reads a viewer's playlist, and fetches the next segment "
                           "ahead. Segments with plain numbers in their URLs are part of the "
                           "simulation, and only the others are counted here.",
                           "Share of the segments' bytes that are hits"},
    [ESTIMATE_RANGES] = {"ranges", "Files that are downloaded in ranges", "Range request",
                         "Squid stores no partial reply, so each machine fetches such a file "
                         "again. inkling has Squid fetch the whole file once for all of them.",
                         "Share of the ranges' bytes that are hits"},
};

static json_t *amount_json(const char *prefix, struct amount amount, double share, json_t *into)
{
    struct buffer key = {0};
    buffer_printf(&key, "%srequests", prefix);
    json_object_set_new(into, key.data,
                        json_integer((json_int_t)(share * (double)amount.requests)));
    buffer_clear(&key);
    buffer_printf(&key, "%sbytes", prefix);
    json_object_set_new(into, key.data, json_integer((json_int_t)(share * (double)amount.bytes)));
    buffer_free(&key);
    return into;
}

/* Where squid.conf was not read, a stock Squid's limit is assumed. */
static bool outgrows_cache(const struct advice *advice, const struct estimate *estimate)
{
    uint64_t most_bytes = advice->has_study ? advice->study.now.scenario.most_object_bytes
                                            : advice->proxy->scenario.most_object_bytes;
    return estimate->largest_bytes > (most_bytes ? most_bytes : STORAGE_USUAL_MOST_BYTES);
}

static void describe(struct advice *advice, const struct estimate *estimate,
                     const struct wording *wording)
{
    double treated = forecast_treated_share(advice);
    double gained_bytes = treated * (double)estimate->gained.bytes;
    struct buffer text = {0};
    buffer_printf(&text, "The log has %s, of which Squid fetched %s (%s) from upstream. %s",
                  advice_count((double)estimate->all.requests, wording->noun).text,
                  units_words(UNIT_NUMBER, (double)estimate->missed.requests).text,
                  units_words(UNIT_SIZE, (double)estimate->missed.bytes).text, wording->how);
    if (!estimate->gained.requests)
        buffer_printf(&text, " None of these misses is such a case. A log of several weeks would "
                             "show more.");
    else if (!estimate->is_storable)
        buffer_printf(&text, " The log does not show whether these files may be cached at all.");
    if (estimate->repeated.requests)
        buffer_printf(&text,
                      " Squid also fetched %s of packages that it had fetched before. A disk "
                      "cache would save that, with or without inkling.",
                      units_words(UNIT_SIZE, (double)estimate->repeated.bytes).text);
    if (outgrows_cache(advice, estimate))
        buffer_printf(&text,
                      " This gain needs a cache_dir, and a maximum_object_size above %s. If Squid "
                      "has no cache_dir, 'sudo inkling connect --disk-cache 50GB' sets up both.",
                      units_words(UNIT_SIZE, (double)estimate->largest_bytes).text);
    json_t *bars = advice_add_section(advice, wording->name, wording->title, json_string(text.data),
                                      wording->measure);
    buffer_free(&text);
    if (!estimate->gained.requests)
        return;
    double all_bytes = (double)estimate->all.bytes;
    double hit_bytes = all_bytes - (double)estimate->missed.bytes;
    advice_add_bar(bars, json_string("Squid alone"), share_of(hit_bytes, all_bytes),
                   json_string(""));
    advice_add_bar(
        bars, json_string("with inkling"), share_of(hit_bytes + gained_bytes, all_bytes),
        json_sprintf("%s, with %s",
                     advice_count(treated * (double)estimate->gained.requests, "more hit").text,
                     units_words(UNIT_SIZE, gained_bytes).text));
}

void sections_add_estimates(struct advice *advice)
{
    json_t *figures = json_object();
    for (enum estimate_kind kind = 0; kind < ESTIMATE_COUNT; kind++) {
        const struct estimate *estimate = &advice->estimates.of[kind];
        json_t *one = amount_json("", estimate->all, 1, json_object());
        amount_json("missed_", estimate->missed, 1, one);
        amount_json("gained_", estimate->gained, forecast_treated_share(advice), one);
        json_object_set_new(figures, wordings[kind].name, one);
        /* That updates gain nothing in so short a log is worth saying. */
        if (estimate->gained.requests || (kind == ESTIMATE_UPDATES && estimate->missed.requests))
            describe(advice, estimate, &wordings[kind]);
    }
    json_object_set_new(advice->document, "estimates", figures);
}
