/* Finds out when a repository has changed, and has its lists read. It reads what machines have had
 * Squid fetch, and between their visits asks the origin itself. No read changes what Squid holds.
 */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_WATCH_H
#define INKLING_ENGINE_SOURCE_PACKAGES_WATCH_H

#include "engine/source/packages/repositories.h"

/* A machine's reply, which need not be of a repository. True if it was. */
bool watch_note_reply(struct repositories *all, const struct reply_event *reply);

/* Begins the reads that are due. */
void watch_advance(struct repositories *all);

void watch_note_document(struct repositories *all, const struct read_ask *read,
                         const struct read_answer *answer);

/* Whether a read that may bring news of the repository is due or under way. */
bool watch_is_behind(const struct repositories *all, const struct repository *repository);

/* The lists in use that have changed, or in which there is more to look for. */
size_t watch_count_unread(const struct repositories *all);

#endif
