/* DASH manifests (ISO/IEC 23009-1). Templates are spelled out, so that every kind of manifest
 * becomes a list of segments for each representation. Times are in seconds from the start of a
 * period, and ticks are in a representation's timescale. XLink, patches and UTCTiming are not
 * followed. */
#include "wire/read/dash_text.h"
#include "wire/read/resolve.h"
#include "wire/read/xml.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <math.h>
#include <stdlib.h>

enum {
    /* Of a live stream, only the segments around its edge are listed. */
    LIVE_BEHIND_S = 600,
    LIVE_AHEAD_S = 120,
    /* Nodes looked at and bytes spelled. Inheritance lets a small manifest ask for many. */
    MOST_STEPS = 96 << 20,
    MOST_SEGMENTS = 200000, /* four hours of 2 s each, in 27 representations */
    FINER_TICKS = 1000000,  /* for a duration that has a fraction */
};

/* Each inherits from the one before. */
enum depth {
    AT_MANIFEST,
    AT_PERIOD,
    AT_SET,
    AT_REPRESENTATION,
    DEPTHS,
};

enum addressing {
    BY_TEMPLATE,
    BY_LIST,
    ADDRESSINGS,
};

struct level {
    const xmlNode *segments[ADDRESSINGS];
    struct buffer base;
};

struct dash {
    struct reading *reading;
    size_t steps;
    struct level levels[DEPTHS];
    uint64_t renditions[REFERENCE_MOST_RENDITIONS]; /* hashes, which last across periods */
    size_t rendition_count;
    struct buffer url;

    double length_s; /* of the period in hand; infinite if it is not known */
    double now_s;    /* NAN unless it is live, and has a clock */
    uint16_t choice;
};

/* A representation's segments, from the next on. */
struct segments {
    enum addressing addressing;
    struct span template;
    const xmlNode *listed; /* the next SegmentURL */
    struct dash_values values;
    struct reference reference;
    double timescale;
    uint64_t start_ticks; /* of the period */
    uint64_t last_number;
    bool has_timeline;
    double from_s; /* those that end before are left out */
};

static bool spend(struct dash *dash, size_t steps)
{
    dash->steps += steps;
    if (dash->steps > MOST_STEPS)
        reading_fail(dash->reading, READ_TOO_LARGE);
    return dash->reading->result == READ_DONE;
}

/* The first element of that name among a node and those after it. */
static const xmlNode *find(struct dash *dash, const xmlNode *node, const char *name)
{
    for (; node && spend(dash, 1); node = node->next)
        if (node->type == XML_ELEMENT_NODE && strcmp((const char *)node->name, name) == 0)
            return node;
    return NULL;
}

static const xmlNode *child(struct dash *dash, const xmlNode *parent, const char *name)
{
    return parent ? find(dash, parent->children, name) : NULL;
}

#define FOR_CHILDREN(each, dash, parent, name)                                                     \
    for (const xmlNode *each = child(dash, parent, name); (each);                                  \
         (each) = find(dash, (each)->next, name))

static struct span text_of(struct dash *dash, const xmlNode *node)
{
    bool is_text = node && (node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE);
    struct span text = span_of(is_text ? (const char *)node->content : NULL);
    spend(dash, text.length);
    return span_trim(text);
}

static struct span attribute(struct dash *dash, const xmlNode *node, const char *name)
{
    for (const xmlAttr *each = node ? node->properties : NULL; each && spend(dash, 1);
         each = each->next)
        if (strcmp((const char *)each->name, name) == 0)
            return text_of(dash, each->children);
    return (struct span){0};
}

/* Packagers write whole numbers as "2000.0" too. */
static uint64_t number_or(struct span text, uint64_t otherwise)
{
    uint64_t number;
    return span_to_number(span_cut(&text, '.'), &number) ? number : otherwise;
}

static struct span inherited(struct dash *dash, enum addressing addressing, const char *name)
{
    struct span value = {0};
    for (size_t depth = DEPTHS; depth-- && !value.length;)
        value = attribute(dash, dash->levels[depth].segments[addressing], name);
    return value;
}

static const xmlNode *inherited_child(struct dash *dash, enum addressing addressing,
                                      const char *name)
{
    const xmlNode *found = NULL;
    for (size_t depth = DEPTHS; depth-- && !found;)
        found = child(dash, dash->levels[depth].segments[addressing], name);
    return found;
}

/* Of several BaseURLs, players begin with the first. */
static void enter(struct dash *dash, enum depth depth, const xmlNode *node)
{
    struct level *level = &dash->levels[depth];
    level->segments[BY_TEMPLATE] = child(dash, node, "SegmentTemplate");
    level->segments[BY_LIST] = child(dash, node, "SegmentList");
    struct span outer = depth ? buffer_span(&level[-1].base) : dash->reading->body->url;
    const xmlNode *base = child(dash, node, "BaseURL");
    if (!url_resolve(outer, text_of(dash, base ? base->children : NULL), &level->base))
        buffer_clear(&level->base);
    spend(dash, outer.length);
}

/* An empty URL stands for the base itself. */
static void add(struct dash *dash, struct reference reference, struct span url)
{
    reference.url = url.length ? url : buffer_span(&dash->levels[AT_REPRESENTATION].base);
    if (spend(dash, dash->reading->base.length + url.length))
        reading_add_played(dash->reading, reference);
}

static uint32_t to_ms(double seconds)
{
    return (uint32_t)fmin(fmax(seconds * 1000 + 0.5, 0), UINT32_MAX);
}

static double next_start_s(const struct segments *segments)
{
    return ((double)segments->values.time - (double)segments->start_ticks) / segments->timescale;
}

/* False if there is no such segment, and so none after it. */
static bool add_segment(struct dash *dash, struct segments *segments)
{
    struct reference reference = segments->reference;
    /* A timeline's numbers may begin anew in each version of a live manifest. */
    reference.sequence = segments->has_timeline ? segments->values.time : segments->values.number;
    if (segments->values.number > segments->last_number)
        return false;
    if (segments->addressing == BY_TEMPLATE) {
        if (!spend(dash, segments->template.length) ||
            !dash_spell(segments->template, &segments->values, &dash->url))
            return false;
        add(dash, reference, buffer_span(&dash->url));
        return true;
    }
    if (!segments->listed)
        return false;
    reference.ranged = attribute(dash, segments->listed, "mediaRange").length > 0;
    add(dash, reference, attribute(dash, segments->listed, "media"));
    segments->listed = find(dash, segments->listed->next, "SegmentURL");
    return true;
}

/* Adds `count` segments of one length. An infinite count goes on to the end of the period, or
 * past the live edge. */
static void add_run(struct dash *dash, struct segments *segments, uint64_t ticks, double count)
{
    const double rounding = 1e-6;
    double length_s = (double)ticks / segments->timescale;
    bool is_open = isinf(count) && segments->addressing == BY_TEMPLATE;
    if (is_open) {
        double until_s = fmin(dash->length_s, dash->now_s + LIVE_AHEAD_S);
        if (!ticks || isinf(until_s))
            return;
        count = ceil((until_s - next_start_s(segments)) / length_s - rounding);
    }
    double old = fmin(floor((segments->from_s - next_start_s(segments)) / length_s), count);
    uint64_t passed = segments->addressing == BY_TEMPLATE && ticks && old > 0
                          ? (uint64_t)fmin(old, (double)INT64_MAX)
                          : 0;
    segments->values.number += passed;
    segments->values.time += passed * ticks;

    segments->reference.duration_ms = to_ms(length_s);
    for (; (double)passed < count && spend(dash, 1); passed++) {
        /* A clock says only when a segment is due, and the encoder may be late. */
        segments->reference.unconfirmed =
            dash->reading->document->live &&
            (is_open || next_start_s(segments) + length_s > dash->now_s);
        if (!add_segment(dash, segments))
            return;
        segments->values.number++;
        segments->values.time += ticks;
    }
}

/* How many segments an S element stands for, if they begin at `time`. */
static double run_count(struct dash *dash, const xmlNode *run, uint64_t time, uint64_t ticks)
{
    struct span repeats = attribute(dash, run, "r");
    if (!span_starts(repeats, SPAN("-")))
        return (double)number_or(repeats, 0) + 1;
    uint64_t next_time = number_or(attribute(dash, find(dash, run->next, "S"), "t"), UINT64_MAX);
    if (!ticks || next_time == UINT64_MAX)
        return INFINITY;
    return next_time > time ? ceil((double)(next_time - time) / (double)ticks) : 0;
}

/* Where a live timeline ends, which is surer than our clock. */
static double timeline_edge_s(struct dash *dash, struct segments segments, const xmlNode *timeline)
{
    FOR_CHILDREN (run, dash, timeline, "S") {
        uint64_t time = number_or(attribute(dash, run, "t"), segments.values.time);
        uint64_t ticks = number_or(attribute(dash, run, "d"), 0);
        double count = run_count(dash, run, time, ticks);
        if (count > (double)INT64_MAX)
            return dash->now_s;
        segments.values.time = time + ticks * (uint64_t)count;
    }
    return next_start_s(&segments);
}

static void add_timeline(struct dash *dash, struct segments *segments, const xmlNode *timeline)
{
    if (dash->reading->document->live)
        segments->from_s = timeline_edge_s(dash, *segments, timeline) - LIVE_BEHIND_S;
    FOR_CHILDREN (run, dash, timeline, "S") {
        struct dash_values *values = &segments->values;
        values->time = number_or(attribute(dash, run, "t"), values->time);
        values->number = number_or(attribute(dash, run, "n"), values->number);
        uint64_t ticks = number_or(attribute(dash, run, "d"), 0);
        add_run(dash, segments, ticks, run_count(dash, run, values->time, ticks));
    }
}

/* Segments of one length. Players take any number for it, such as 2.002 or 2e6. */
static void add_even(struct dash *dash, struct segments *segments)
{
    char text[32];
    double ticks =
        span_copy_to(inherited(dash, segments->addressing, "duration"), text, sizeof text)
            ? fmin(fmax(strtod(text, NULL), 0), (double)INT64_MAX)
            : 0;
    if (ticks != floor(ticks) && ticks < UINT32_MAX) {
        ticks = round(ticks * FINER_TICKS);
        segments->timescale *= FINER_TICKS;
        segments->values.time = segments->start_ticks = 0;
    }
    add_run(dash, segments, (uint64_t)ticks, INFINITY);
}

static void add_map(struct dash *dash, const struct segments *segments)
{
    struct reference map = segments->reference;
    map.kind = REFERENCE_MAP;
    const xmlNode *element = inherited_child(dash, segments->addressing, "Initialization");
    if (element) {
        map.ranged = attribute(dash, element, "range").length > 0;
        add(dash, map, attribute(dash, element, "sourceURL"));
    } else if (dash_spell(inherited(dash, segments->addressing, "initialization"),
                          &segments->values, &dash->url)) {
        add(dash, map, buffer_span(&dash->url));
    }
}

static void add_segments(struct dash *dash, struct segments *segments)
{
    enum addressing by = segments->addressing;
    uint64_t timescale = number_or(inherited(dash, by, "timescale"), 1);
    segments->timescale = (double)MAX_OF(timescale, 1);
    segments->start_ticks = number_or(inherited(dash, by, "presentationTimeOffset"), 0);
    segments->last_number = number_or(inherited(dash, by, "endNumber"), UINT64_MAX);
    segments->values.number = number_or(inherited(dash, by, "startNumber"), 1);
    segments->from_s = isnan(dash->now_s) ? -INFINITY : dash->now_s - LIVE_BEHIND_S;
    add_map(dash, segments);

    const xmlNode *timeline = inherited_child(dash, by, "SegmentTimeline");
    segments->has_timeline = timeline != NULL;
    segments->values.time = timeline ? 0 : segments->start_ticks;
    struct document *document = dash->reading->document;
    size_t first = document->count;
    if (timeline)
        add_timeline(dash, segments, timeline);
    else
        add_even(dash, segments);
    /* For low latency, a segment is listed as soon as it is begun. */
    if (!document->live || !inherited(dash, by, "availabilityTimeOffset").length)
        return;
    for (size_t i = document->count; i-- > first;) {
        document->references[i].unconfirmed = true;
        if (!document->references[i].literal)
            break;
    }
}

/* A representation that keeps its name in the next period is the same rendition. False if there
 * are too many. */
static bool find_rendition(struct dash *dash, uint64_t name, uint16_t *rendition)
{
    size_t at = 0;
    while (at < dash->rendition_count && dash->renditions[at] != name)
        at++;
    if (at == REFERENCE_MOST_RENDITIONS)
        return false;
    dash->renditions[at] = name;
    dash->rendition_count = MAX_OF(dash->rendition_count, at + 1);
    *rendition = (uint16_t)at;
    return true;
}

static void read_representation(struct dash *dash, const xmlNode *node, uint64_t position)
{
    enter(dash, AT_REPRESENTATION, node);
    buffer_clear(&dash->reading->base);
    buffer_add(&dash->reading->base, buffer_span(&dash->levels[AT_REPRESENTATION].base));
    struct segments segments = {
        .template = inherited(dash, BY_TEMPLATE, "media"),
        .listed = inherited_child(dash, BY_LIST, "SegmentURL"),
        .values.id = attribute(dash, node, "id"),
        .values.bandwidth = number_or(attribute(dash, node, "bandwidth"), 0),
        .reference = {.kind = REFERENCE_SEGMENT, .choice = dash->choice},
    };
    uint64_t height = number_or(attribute(dash, node, "height"),
                                number_or(attribute(dash, node->parent, "height"), 0));
    segments.reference.height = (uint16_t)MIN_OF(height, UINT16_MAX);
    segments.reference.bandwidth = (uint32_t)MIN_OF(segments.values.bandwidth, UINT32_MAX);
    struct span id = segments.values.id;
    uint64_t name = id.length ? hash_span(id, dash->choice) : position << 16 | dash->choice;
    if (!dash->reading->base.length || !find_rendition(dash, name, &segments.reference.rendition))
        return;

    if (segments.listed || segments.template.length) {
        segments.addressing = segments.listed ? BY_LIST : BY_TEMPLATE;
        add_segments(dash, &segments);
    } else if (child(dash, node, "BaseURL")) {
        /* One file, which has an index of its own. */
        segments.reference.ranged = true;
        add(dash, segments.reference, (struct span){0});
    }
}

static void read_period(struct dash *dash, const xmlNode *period)
{
    enter(dash, AT_PERIOD, period);
    dash->choice = 0;
    FOR_CHILDREN (set, dash, period, "AdaptationSet") {
        enter(dash, AT_SET, set);
        uint64_t position = 0;
        FOR_CHILDREN (representation, dash, set, "Representation")
            read_representation(dash, representation, position++);
        dash->choice++;
    }
}

static double duration_or(struct dash *dash, const xmlNode *node, const char *name,
                          double otherwise_s)
{
    double seconds = dash_duration_s(attribute(dash, node, name));
    return isnan(seconds) ? otherwise_s : seconds;
}

static void read_manifest(struct dash *dash, const xmlNode *root)
{
    struct reading *reading = dash->reading;
    reading->document->live = span_equal(attribute(dash, root, "type"), SPAN("dynamic"));
    double age_s = reading->document->live && reading->body->unix_ms
                       ? (double)reading->body->unix_ms / 1000 -
                             dash_date_s(attribute(dash, root, "availabilityStartTime"))
                       : NAN;
    double total_s = duration_or(dash, root, "mediaPresentationDuration", INFINITY);
    enter(dash, AT_MANIFEST, root);

    double start_s = 0;
    FOR_CHILDREN (period, dash, root, "Period") {
        start_s = duration_or(dash, period, "start", start_s);
        if (isinf(start_s))
            continue;
        double end_s = duration_or(dash, find(dash, period->next, "Period"), "start", total_s);
        dash->length_s = duration_or(dash, period, "duration", end_s - start_s);
        dash->now_s = age_s - start_s;
        read_period(dash, period);
        start_s += dash->length_s;
    }
}

void read_dash(struct reading *reading)
{
    xmlDoc *tree = xml_read_tree(reading);
    if (!tree)
        return;
    reading->most_references = MOST_SEGMENTS;
    struct dash dash = {.reading = reading};
    const xmlNode *root = find(&dash, tree->children, "MPD");
    if (root)
        read_manifest(&dash, root);
    else
        reading_fail(reading, READ_MALFORMED);
    for (size_t depth = 0; depth < DEPTHS; depth++)
        buffer_free(&dash.levels[depth].base);
    buffer_free(&dash.url);
    xmlFreeDoc(tree);
}
