/* Finds out when a repository has changed, and which of its new packages are wanted. It reads what
 * machines have had Squid fetch, and between their visits asks the origin itself. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_WATCH_H
#define INKLING_ENGINE_SOURCE_PACKAGES_WATCH_H

#include "engine/source/packages/repositories.h"
#include "engine/source/source.h"

/* A machine's reply, which need not be of a repository. True if it was. */
bool watch_note_reply(struct repositories *all, const struct reply_event *reply);

/* Begins the reads that are due. */
void watch_advance(struct repositories *all, struct source_context *context);

void watch_note_document(struct repositories *all, const struct read_ask *read,
                         const struct read_answer *answer);

#endif
