/* The small languages within a DASH manifest's attributes: durations, dates and URL templates. */
#ifndef INKLING_WIRE_READ_DASH_TEXT_H
#define INKLING_WIRE_READ_DASH_TEXT_H

#include "base/buffer.h"

/* Seconds, of an xs:duration such as "PT1M30.5S". NAN if it is none. */
double dash_duration_s(struct span text);

/* Unix time, of an xs:dateTime; without a zone it is UTC. NAN if it is none. */
double dash_date_s(struct span text);

/* What a template's identifiers stand for. */
struct dash_values {
    struct span id; /* $RepresentationID$ */
    uint64_t bandwidth;
    uint64_t number;
    uint64_t time;
};

/* Replaces `out` with the template filled in. False for an unknown identifier, or a result longer
 * than any URL. */
bool dash_spell(struct span template, const struct dash_values *values, struct buffer *out);

#endif
