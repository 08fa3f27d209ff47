/* HLS playlists (RFC 8216). A master playlist names other playlists, and a media playlist is one
 * rendition. Unknown tags are passed over, as the RFC asks. So are the parts and delta updates of
 * low-latency HLS. */
#include "wire/read/reading.h"

#include "base/alloc.h"
#include "base/url.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_VARIABLES = 32,
    MOST_DURATION_S = 24 * 3600,
};

struct variable {
    struct buffer name;
    struct buffer value;
};

struct hls {
    struct reading *reading;
    struct reference next; /* what the tags have said of the coming URI line */
    bool has_gap;          /* that segment does not exist */
    bool has_segments;
    bool has_ended;
    bool is_media; /* it has a tag that only a media playlist has */
    bool lists_channels;
    struct variable variables[MOST_VARIABLES];
    size_t variable_count;
    struct buffer uri;
};

/* A value from an attribute list, without its quotes. */
static struct span attribute(struct span list, struct span wanted)
{
    while (list.length) {
        struct span name = span_trim(span_cut(&list, '='));
        bool is_quoted = span_starts(list, SPAN("\""));
        if (is_quoted)
            list = span_after(list, 1);
        struct span value = span_cut(&list, is_quoted ? '"' : ',');
        if (span_equal(name, wanted))
            return value;
        if (is_quoted)
            span_cut(&list, ',');
    }
    return (struct span){0};
}

static bool find_parameter(struct span url, struct span name, struct span *value)
{
    span_cut(&url, '?');
    while (url.length) {
        *value = span_cut(&url, '&');
        if (span_equal(span_cut(value, '='), name))
            return true;
    }
    return false;
}

static void add_unescaped(struct buffer *out, struct span text)
{
    while (text.length) {
        char byte = text.data[0];
        bool is_escape = byte == '%' && text.length >= strlen("%20") &&
                         isxdigit((unsigned char)text.data[1]) &&
                         isxdigit((unsigned char)text.data[2]);
        if (is_escape)
            byte = (char)strtoul((char[]){text.data[1], text.data[2], '\0'}, NULL, 16);
        buffer_add(out, (struct span){&byte, 1});
        text = span_after(text, is_escape ? strlen("%20") : 1);
    }
}

/* A variable that is imported from the master playlist stays undefined. */
static void define(struct hls *hls, struct span list)
{
    struct span name = attribute(list, SPAN("NAME"));
    struct span value = attribute(list, SPAN("VALUE"));
    bool is_parameter = !name.length;
    if (is_parameter) {
        name = attribute(list, SPAN("QUERYPARAM"));
        if (!name.length || !find_parameter(hls->reading->body->url, name, &value))
            return;
    }
    if (hls->variable_count == MOST_VARIABLES || name.length + value.length > URL_MOST_BYTES)
        return;
    struct variable *variable = &hls->variables[hls->variable_count++];
    buffer_add(&variable->name, name);
    if (is_parameter)
        add_unescaped(&variable->value, value);
    else
        buffer_add(&variable->value, value);
}

static bool add_variable(struct hls *hls, struct span name)
{
    for (size_t i = 0; i < hls->variable_count; i++)
        if (span_equal(buffer_span(&hls->variables[i].name), name)) {
            buffer_add(&hls->uri, buffer_span(&hls->variables[i].value));
            return true;
        }
    return false;
}

/* Spells a URI into `hls->uri`. False if it is too long, or a variable is undefined. */
static bool substitute(struct hls *hls, struct span rest)
{
    buffer_clear(&hls->uri);
    while (rest.length && hls->uri.length <= URL_MOST_BYTES) {
        if (span_starts(rest, SPAN("{$"))) {
            if (!add_variable(hls, span_after(span_cut(&rest, '}'), strlen("{$"))))
                return false;
            continue;
        }
        struct span after = span_after(rest, 1);
        size_t length = 1 + span_cut(&after, '{').length;
        buffer_add(&hls->uri, span_first(rest, length));
        rest = span_after(rest, length);
    }
    return hls->uri.length && hls->uri.length <= URL_MOST_BYTES;
}

static void add(struct hls *hls, struct span uri, struct reference reference)
{
    if (!substitute(hls, uri))
        return;
    reference.url = buffer_span(&hls->uri);
    reading_add_played(hls->reading, reference);
}

static uint32_t read_duration_ms(struct span value)
{
    char text[32];
    double seconds =
        span_copy_to(span_cut(&value, ','), text, sizeof text) ? strtod(text, NULL) : 0;
    return seconds > 0 && seconds < MOST_DURATION_S ? (uint32_t)(seconds * 1000 + 0.5) : 0;
}

static enum playlist_choice choice_of(struct span type)
{
    return span_equal(type, SPAN("AUDIO"))       ? CHOICE_AUDIO
           : span_equal(type, SPAN("SUBTITLES")) ? CHOICE_SUBTITLES
                                                 : CHOICE_OTHER;
}

/* The tags that have a URI attribute. */
static void read_naming_tag(struct hls *hls, struct span tag, struct span list)
{
    struct reference reference = {.kind = REFERENCE_PLAYLIST, .choice = CHOICE_OTHER};
    if (span_equal(tag, SPAN("#EXT-X-MAP")))
        reference = (struct reference){.kind = REFERENCE_MAP,
                                       .ranged = attribute(list, SPAN("BYTERANGE")).length > 0};
    else if (span_equal(tag, SPAN("#EXT-X-KEY")) || span_equal(tag, SPAN("#EXT-X-SESSION-KEY")))
        reference = (struct reference){.kind = REFERENCE_KEY};
    else if (span_equal(tag, SPAN("#EXT-X-MEDIA")))
        reference.choice = (uint16_t)choice_of(attribute(list, SPAN("TYPE")));
    else if (span_equal(tag, SPAN("#EXT-X-I-FRAME-STREAM-INF")))
        reference.choice = CHOICE_IFRAMES;
    else
        return;
    add(hls, attribute(list, SPAN("URI")), reference);
}

static void read_variant(struct reference *variant, struct span list)
{
    uint64_t number;
    struct span height = attribute(list, SPAN("RESOLUTION"));
    span_cut(&height, 'x');
    variant->kind = REFERENCE_PLAYLIST;
    if (span_to_number(attribute(list, SPAN("BANDWIDTH")), &number))
        variant->bandwidth = (uint32_t)MIN_OF(number, UINT32_MAX);
    if (span_to_number(height, &number))
        variant->height = (uint16_t)MIN_OF(number, UINT16_MAX);
}

static void read_tag(struct hls *hls, struct span value)
{
    struct span tag = span_cut(&value, ':');
    uint64_t number;
    hls->is_media |= span_equal(tag, SPAN("#EXT-X-TARGETDURATION")) ||
                     span_equal(tag, SPAN("#EXT-X-MEDIA-SEQUENCE")) ||
                     span_equal(tag, SPAN("#EXT-X-ENDLIST"));
    if (span_equal(tag, SPAN("#EXTINF"))) {
        hls->lists_channels |= span_starts(span_trim(value), SPAN("-"));
        hls->next.duration_ms = read_duration_ms(value);
    } else if (span_equal(tag, SPAN("#EXT-X-BYTERANGE"))) {
        hls->next.ranged = true;
    } else if (span_equal(tag, SPAN("#EXT-X-GAP"))) {
        hls->has_gap = true;
    } else if (span_equal(tag, SPAN("#EXT-X-STREAM-INF"))) {
        read_variant(&hls->next, value);
    } else if (span_equal(tag, SPAN("#EXT-X-MEDIA-SEQUENCE"))) {
        if (span_to_number(span_trim(value), &number))
            hls->next.sequence = number;
    } else if (span_equal(tag, SPAN("#EXT-X-ENDLIST"))) {
        hls->has_ended = true;
    } else if (span_equal(tag, SPAN("#EXT-X-PLAYLIST-TYPE"))) {
        hls->has_ended |= span_equal(span_trim(value), SPAN("VOD"));
    } else if (span_equal(tag, SPAN("#EXT-X-DEFINE"))) {
        define(hls, value);
    } else {
        read_naming_tag(hls, tag, value);
    }
}

static void read_uri_line(struct hls *hls, struct span line)
{
    bool is_segment = hls->next.kind == REFERENCE_SEGMENT;
    if (!hls->has_gap)
        add(hls, line, hls->next);
    hls->has_segments |= is_segment;
    hls->has_gap = false;
    hls->next =
        (struct reference){.kind = REFERENCE_SEGMENT, .sequence = hls->next.sequence + is_segment};
}

void read_hls(struct reading *reading)
{
    const struct span byte_order_mark = SPAN("\xef\xbb\xbf");
    struct span line = {0};
    if (reading_line(reading, &line) && span_starts(line, byte_order_mark))
        line = span_after(line, byte_order_mark.length);
    if (!span_starts(line, SPAN("#EXTM3U"))) {
        reading_fail(reading, READ_MALFORMED);
        return;
    }

    struct hls hls = {.reading = reading, .next.kind = REFERENCE_SEGMENT};
    while (reading_line(reading, &line)) {
        line = span_trim(line);
        if (span_starts(line, SPAN("#")))
            read_tag(&hls, line);
        else if (line.length)
            read_uri_line(&hls, line);
    }
    /* A plain M3U list, as of IPTV channels, names whole streams and other playlists. */
    if (hls.has_segments && (!hls.is_media || hls.lists_channels))
        reading_fail(reading, READ_MALFORMED);
    reading->document->live = hls.has_segments && !hls.has_ended;

    for (size_t i = 0; i < hls.variable_count; i++) {
        buffer_free(&hls.variables[i].name);
        buffer_free(&hls.variables[i].value);
    }
    buffer_free(&hls.uri);
}
