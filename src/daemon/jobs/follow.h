/* What a job follows: which replies it reads, and which of the URLs in them a user's program would
 * need. A plain link is never among them. */
#ifndef INKLING_DAEMON_JOBS_FOLLOW_H
#define INKLING_DAEMON_JOBS_FOLLOW_H

#include "daemon/fetch/manual_fetch.h"
#include "daemon/jobs/record.h"
#include "engine/documents_ask.h"

/* The most to fetch of what looks like a sitemap or a playlist, which may have no end; else 0. */
uint64_t follow_most_bytes(const struct job_item *item);

/* Whether the item's reply is to be read, and as what. */
bool follow_kind(const struct job_item *item, const struct manual_fetch *fetch,
                 enum document_kind *kind);

/* Adds what the document names. Returns why some or all of that was left out, or MANUAL_PENDING. */
enum manual_outcome follow_document(struct job_record *record, const struct job_item *item,
                                    const struct read_answer *answer);

/* Adds the target, and returns the item's outcome. */
enum manual_outcome follow_redirect(struct job_record *record, struct job_item *item,
                                    const char *location);

#endif
