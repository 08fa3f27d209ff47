/* Learns from machines' requests which repositories they use, which packages they take, and from
 * where. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_MACHINES_H
#define INKLING_ENGINE_SOURCE_PACKAGES_MACHINES_H

#include "engine/source/packages/repositories.h"

/* A machine has asked for the repository's top index. */
void machines_note_use(struct repositories *all, struct repository *repository,
                       const struct request_event *request);

/* A machine's request for a package was redirected. The feed does not say where to, but the
 * machine's next request for the same file does. */
void machines_note_redirect(struct repositories *all, const struct request_event *request,
                            const struct package_file *file);

void machines_note_taken(struct repositories *all, const struct reply_event *reply,
                         const struct package_file *file);

#endif
