#include "replay/log/reader.h"

#include "base/alloc.h"
#include "replay/log/request_headers.h"
#include "replay/log/sieve.h"
#include "wire/log/parser.h"

#include <stdlib.h>

enum {
    QUOTED_BYTES = 200,
    SQUID_CUT_BYTES = 8191,
    MOST_JUNK_BYTES = 16 << 20, /* before the first line that is understood */
};

struct log_reader {
    const char *path;
    struct log_reading *reading;
    struct source *source;
    struct log_parser *parser;
    struct tally *tally;
    struct sieve sieve;
    struct buffer carried; /* the start of a line that the last batch did not finish */
    struct buffer scratch;
    struct buffer first_junk; /* printable */
    uint64_t line_number;
    uint64_t junk_bytes;
    unsigned formats;
    char line_end; /* 0 until one is seen */
    bool overlong; /* the rest of the current line is to be dropped */
    bool done;
    bool refused;
};

struct log_reader *log_reader_open(struct source *source, const char *name,
                                   struct log_reading *reading)
{
    struct log_reader *reader = alloc_zeroed(1, sizeof *reader);
    reader->path = name;
    reader->reading = reading;
    reader->source = source;
    reader->parser = log_parser_new(reading->custom);
    reader->tally = &reading->tally;
    sieve_init(&reader->sieve, reading->purpose);
    return reader;
}

void log_reader_close(struct log_reader *reader)
{
    buffer_free(&reader->scratch);
    log_parser_free(reader->parser);
    buffer_free(&reader->carried);
    buffer_free(&reader->first_junk);
    sieve_free(&reader->sieve);
    free(reader);
}

bool log_reader_is_done(const struct log_reader *reader)
{
    return reader->done;
}

bool log_reader_found_no_log(const struct log_reader *reader)
{
    return reader->refused;
}

static void omit(struct log_reader *reader, enum omission reason, uint64_t bytes)
{
    struct omitted *omitted = &reader->tally->omitted[reason];
    /* The example does not depend on the order of the files. */
    if (!omitted->lines++ || (omitted->example_file != reader->path &&
                              strcmp(reader->path, omitted->example_file) < 0)) {
        omitted->example_file = reader->path;
        omitted->example_line = reader->line_number;
    }
    omitted->bytes += bytes;
}

static void omit_junk(struct log_reader *reader, enum omission reason, struct span text)
{
    if (!reader->formats && !reader->first_junk.length) {
        buffer_add_printable(&reader->first_junk, span_first(text, QUOTED_BYTES));
        if (text.length > QUOTED_BYTES)
            buffer_add(&reader->first_junk, SPAN("..."));
    }
    omit(reader, reason, 0);
}

static void keep_request_headers(struct log_reader *reader, const struct request_event *event,
                                 struct trace_request *request)
{
    request_headers_keep(reader->reading->texts, event, request, &reader->scratch);
    request->flags |=
        (uint16_t)(event->reload * TRACE_RELOAD | event->authorized * TRACE_AUTHORIZED);
}

static void keep_facts(const struct log_reader *reader, const struct log_line *line,
                       struct entry *entry)
{
    struct trace_request *request = &entry->request;
    struct reply_facts facts = *line->facts;
    if (reader->reading->storage)
        storage_judge(reader->reading->storage, line->url, &facts);
    bool from_upstream = line->result != RESULT_HIT;
    request->lifetime_s = facts.lifetime_s - MIN_OF(from_upstream * facts.age_s, facts.lifetime_s);
    request->vary = facts.vary;
    if (line->request && line->request->unusual_headers & facts.unusual_vary)
        request->vary |= VARY_OTHER;
    request->flags |= (uint16_t)(TRACE_HAS_HEADERS | facts.storable * TRACE_STORABLE |
                                 facts.explicit_lifetime * TRACE_EXPLICIT |
                                 facts.page * TRACE_PAGE | (facts.unchanged_s > 0) * TRACE_DATED);
    if (facts.whole_range)
        request->status = 206;
    if (request->status == 206 || request->status == 304)
        entry->object_bytes = facts.size;
}

_Static_assert(TRACE_RELOAD == TAG_RELOAD * TRACE_STALE &&
                   TRACE_ABORTED == TAG_ABORTED * TRACE_STALE,
               "a tag's traits are flags, shifted");

static void keep(struct log_reader *reader, struct batch *batch, const struct log_line *line,
                 size_t rewritten_bytes)
{
    if (batch->count == batch->capacity)
        batch->entries =
            alloc_grow(batch->entries, &batch->capacity, batch->count + 1, sizeof *batch->entries);
    struct entry *entry = &batch->entries[batch->count++];
    entry->request = (struct trace_request){
        .start_ms = line->start_ms,
        .bytes = line->bytes,
        .duration_ms = line->duration_ms,
        .status = line->status,
        .result = line->result,
        .flags = (uint16_t)(line->has_result * TRACE_HAS_RESULT | line->traits * TRACE_STALE),
    };
    entry->client = line->client;
    entry->url = rewritten_bytes ? (struct span){NULL, rewritten_bytes} : line->url;
    entry->object_bytes = line->status == 200 ? line->bytes : 0;
    if (line->request)
        keep_request_headers(reader, line->request, &entry->request);
    if (line->facts)
        keep_facts(reader, line, entry);
    if (reader->sieve.purpose == PURPOSE_FORECAST)
        private_origins_note(&reader->tally->private_origins, line);
}

static void note_time(struct tally *tally, const struct log_line *line)
{
    tally->first_ms = MIN_OF(tally->first_ms, line->start_ms);
    tally->last_ms = MAX_OF(tally->last_ms, line->start_ms);
    if (!tally->has_milliseconds)
        tally->has_milliseconds = line->duration_ms || line->start_ms % 1000;
}

/* The buffer of rewritten URLs moves as it grows, so entries learn their places last. */
static void place_rewritten(struct batch *batch)
{
    for (size_t i = 0, used = 0; used < batch->urls.length; i++) {
        struct span *url = &batch->entries[i].url;
        if (!url->data) {
            url->data = batch->urls.data + used;
            used += url->length;
        }
    }
}

/* Joined files leave a byte-order mark within, and logrotate's copytruncate can leave NULs. */
static size_t lead_length(struct span text)
{
    for (size_t at = 0; at < text.length; at++) {
        if (span_starts(scan_skip(text, at), SPAN("\xef\xbb\xbf")))
            at += 2;
        else if ((unsigned char)text.data[at] > ' ')
            return at;
    }
    return text.length;
}

SCAN_INLINE void read_line(struct log_reader *reader, struct batch *batch, char *text,
                           size_t length, bool ended)
{
    reader->line_number++;
    while (length && (unsigned char)text[length - 1] <= ' ')
        length--;
    if (length && (signed char)*text <= ' ') {
        size_t lead = lead_length((struct span){text, length});
        text += lead;
        length -= lead;
    }
    if (!length || *text == '#') {
        omit(reader, OMITTED_BLANK, 0);
        return;
    }
    struct log_line line;
    bool cut = false;
    enum log_format format = ended ? log_parse(reader->parser, text, length, &line)
                                   : log_parse_last(reader->parser, text, length, &line, &cut);
    if (format == FORMAT_UNKNOWN) {
        omit_junk(reader, cut ? OMITTED_CUT : OMITTED_MALFORMED, (struct span){text, length});
        return;
    }
    if (cut) {
        reader->formats = reader->formats ? reader->formats : 1U << format;
        omit(reader, OMITTED_CUT, 0);
        return;
    }
    reader->formats |= 1U << format;
    size_t before = batch->urls.length;
    enum omission reason = sieve_judge(&reader->sieve, &line, &batch->urls);
    note_time(reader->tally, &line);
    if (reason == NOT_OMITTED) {
        keep(reader, batch, &line, batch->urls.length - before);
    } else {
        omit(reader, reason, line.bytes);
        reader->tally->omitted[reason].hits += line.result == RESULT_HIT;
        if (reason == OMITTED_TUNNEL && reader->sieve.purpose == PURPOSE_FORECAST)
            tunnel_hosts_note(reader->reading->tunnel_hosts, &line);
    }
}

/* Fills the batch's text, short of its end only at the end of the file. */
static bool fill(struct log_reader *reader, struct batch *batch, size_t *length,
                 struct error *error)
{
    *length = reader->carried.length;
    memcpy(batch->text, buffer_text(&reader->carried), *length);
    buffer_clear(&reader->carried);
    while (!reader->done && BATCH_TEXT_BYTES - *length >= 16) {
        size_t count;
        if (!source_read(reader->source, batch->text + *length, BATCH_TEXT_BYTES - *length, &count,
                         error))
            return false;
        *length += count;
        reader->done = !count;
    }
    return true;
}

/* Squid 5 cuts a long native line, and ends it with a NUL instead of a newline. */
static bool is_cut_by_squid(const char *text, size_t length)
{
    return length > SQUID_CUT_BYTES &&
           memchr(text, '\0', SQUID_CUT_BYTES + 1) == text + SQUID_CUT_BYTES;
}

/* Reads every line that has an ending, and returns where the rest begins. */
static char *read_lines(struct log_reader *reader, struct batch *batch, char *text, const char *end)
{
    char line_end = (char)(reader->line_end ? reader->line_end : '\n');
    for (;;) {
        const char *next = memchr(text, line_end, (size_t)(end - text));
        size_t length = (size_t)((next ? next : end) - text);
        bool cut = is_cut_by_squid(text, length);
        if (cut)
            length = SQUID_CUT_BYTES;
        else if (!next)
            return text;
        if (!reader->overlong)
            read_line(reader, batch, text, length, !cut);
        reader->overlong = false;
        text += length + 1;
    }
}

/* Deals with the text after the last line ending. */
static void read_remainder(struct log_reader *reader, struct batch *batch, char *text,
                           size_t length)
{
    struct span rest = {text, length};
    if (reader->overlong || !length)
        return;
    if (reader->done) {
        read_line(reader, batch, text, length, false);
    } else if (text > batch->text || !*text) {
        while (rest.length && !*rest.data)
            rest = scan_skip(rest, 1);
        buffer_add(&reader->carried, rest);
    } else {
        reader->line_number++;
        reader->overlong = true;
        omit_junk(reader, OMITTED_MALFORMED, rest);
    }
}

static bool refuse(struct log_reader *reader, struct error *error)
{
    reader->refused = true;
    return FAIL(error, "%s; its first line is: %s",
                reader->reading->custom ? "no line matches the logformat"
                                        : "its format is not known (--logformat can describe it)",
                buffer_text(&reader->first_junk));
}

bool log_reader_next(struct log_reader *reader, struct batch *batch, struct error *error)
{
    batch->count = 0;
    buffer_clear(&batch->urls);
    size_t length;
    if (!fill(reader, batch, &length, error))
        return false;
    char *text = batch->text;
    char *end = text + length;
    if (!reader->line_end)
        reader->line_end = (char)(memchr(text, '\n', length)   ? '\n'
                                  : memchr(text, '\r', length) ? '\r'
                                                               : 0);
    text = read_lines(reader, batch, text, end);
    read_remainder(reader, batch, text, (size_t)(end - text));
    place_rewritten(batch);

    reader->junk_bytes += reader->first_junk.length ? length : 0;
    if (!reader->formats && reader->first_junk.length &&
        (reader->done || reader->junk_bytes > MOST_JUNK_BYTES))
        return refuse(reader, error);
    if (reader->done) {
        reader->tally->lines += reader->line_number;
        reader->tally->formats |= reader->formats;
    }
    return true;
}
