/* Drives an engine as a browser would, with destinations and referrers. */
#ifndef INKLING_TESTS_BROWSE_H
#define INKLING_TESTS_BROWSE_H

#include "drive.h"

#define CDN "http://cdn.example/"

/* A client asks for the paths in turn. Pages and frames are private, and all else lasts. */
static inline void browse(struct drive *drive, const char *client, enum destination destination,
                          const char *referrer, const char *paths)
{
    struct reply_event usual = drive->next;
    drive->next.request.destination = destination;
    drive->next.request.referrer = span_of(referrer);
    if (destination == DESTINATION_PAGE || destination == DESTINATION_FRAME) {
        drive->next.facts.page = true;
        drive->next.facts.storable = false;
    }
    drive_walk(drive, client, paths);
    drive->next = usual;
}

/* A page of SITE, reached from nowhere, and its parts. */
static inline void browse_page(struct drive *drive, const char *client, const char *page,
                               const char *parts)
{
    char referrer[256];
    snprintf(referrer, sizeof referrer, SITE "%s", page);
    browse(drive, client, DESTINATION_PAGE, "", page);
    browse(drive, client, DESTINATION_EMBEDDED, referrer, parts);
}

#endif
