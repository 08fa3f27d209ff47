/* Answers an engine's reads from bodies that a test has laid out. */
#ifndef INKLING_TESTS_DRIVE_READS_H
#define INKLING_TESTS_DRIVE_READS_H

#include "drive.h"

#include "engine/documents.h"

struct laid_body {
    const char *path;
    const char *text;
    bool uncached; /* only the origin has it */
};

/* `bodies` ends with a zeroed one. Returns the paths that were read, with a "!" before each for
 * which the origin was asked. */
static inline const char *drive_reads(struct drive *drive, const struct laid_body *bodies)
{
    buffer_clear(&drive->asked);
    for (struct read_ask ask; engine_next_read(drive->engine, &ask);) {
        struct span path = span_after(ask.url, strlen(SITE));
        buffer_printf(&drive->asked, "%s%s%.*s", drive->asked.length ? " " : "",
                      ask.from_origin ? "!" : "", SPAN_ARGS(path));
        const struct laid_body *laid = bodies;
        while (laid->path && !span_equal(path, span_of(laid->path)))
            laid++;
        struct read_answer answer = {.result = READ_ABSENT, .facts.status = 504};
        if (laid->path && (ask.from_origin || !laid->uncached)) {
            struct body body = {.kind = ask.kind,
                                .url = ask.url,
                                .text = span_of(laid->text),
                                .wanted = ask.wanted};
            answer.result = document_read(&body, &answer.document);
            answer.facts = drive->next.facts;
            answer.upstream_bytes = ask.from_origin ? body.text.length : 0;
        }
        engine_document(drive->engine, ask.ticket, &answer, drive->now_ms);
        document_free(&answer.document);
    }
    return buffer_text(&drive->asked);
}

static inline struct drive *drive_with_reads(const char *assignments)
{
    struct drive *drive = drive_new("predict.method=auto");
    drive_set(drive, assignments);
    engine_allow_reads(drive->engine);
    return drive;
}

#endif
