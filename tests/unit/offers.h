/* Shows what an engine's predictor offers, before the plan has had its say. */
#ifndef INKLING_TESTS_OFFERS_H
#define INKLING_TESTS_OFFERS_H

#include "drive.h"

static inline void offers_note(void *context, struct span url, float odds)
{
    struct buffer *text = context;
    struct span path = span_after(url, span_starts(url, SPAN(SITE)) ? strlen(SITE) : 0);
    buffer_printf(text, "%s%.*s=%.2f", text->length ? " " : "", SPAN_ARGS(path), odds);
}

/* One whole visit for each of the walks, which are parted by semicolons. */
static inline void drive_visits(struct drive *drive, const char *walks)
{
    for (struct span rest = span_of(walks); rest.length;) {
        char *paths = span_copy(span_cut(&rest, ';'));
        drive_walk(drive, "192.0.2.1", paths);
        drive_wait(drive, drive->settings.model_visit_timeout);
        free(paths);
    }
}

/* A whole visit. Returns the offers made at its last request, as "path=odds ...". */
static inline const char *drive_offers(struct drive *drive, const char *earlier, const char *last)
{
    drive_walk(drive, "192.0.2.1", earlier);
    buffer_clear(&drive->asked);
    engine_observe(drive->engine, offers_note, &drive->asked);
    drive_walk(drive, "192.0.2.1", last);
    engine_observe(drive->engine, NULL, NULL);
    drive_wait(drive, drive->settings.model_visit_timeout);
    return buffer_text(&drive->asked);
}

#endif
