#include "engine/share/batch.h"

#include "base/url.h"

#define MAGIC SPAN("inkl")

enum {
    FACT_KNOWN = 1 << 0,
    FACT_STORABLE = 1 << 1,
    FACT_EXPLICIT = 1 << 2,
    FACT_PAGE = 1 << 3,
    FACT_ALL = (1 << 4) - 1,
    NUMBER_MOST_BYTES = 10,
};

/* Unsigned LEB128. */
static void write_number(struct buffer *batch, uint64_t value)
{
    char bytes[NUMBER_MOST_BYTES];
    size_t length = 0;
    for (; value > 0x7f; value >>= 7)
        bytes[length++] = (char)(value | 0x80);
    bytes[length++] = (char)value;
    buffer_add(batch, (struct span){bytes, length});
}

static void write_text(struct buffer *batch, struct span text)
{
    write_number(batch, text.length);
    buffer_add(batch, text);
}

void batch_write_head(struct buffer *batch, unsigned version, struct batch_head head)
{
    buffer_add(batch, MAGIC);
    write_number(batch, version);
    write_number(batch, head.sender);
    write_number(batch, head.sequence);
}

static void write_facts(struct buffer *batch, const struct record *record)
{
    const struct reply_facts *facts = &record->facts;
    if (!facts->status) {
        write_number(batch, 0);
        return;
    }
    write_number(batch, FACT_KNOWN | (facts->storable ? FACT_STORABLE : 0U) |
                            (facts->explicit_lifetime ? FACT_EXPLICIT : 0U) |
                            (facts->page ? FACT_PAGE : 0U));
    write_number(batch, facts->size);
    write_number(batch, facts->lifetime_s);
    write_number(batch, record->fetch_ms);
    write_number(batch, facts->vary);
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        if ((facts->vary & BATCH_HEADERS) >> i & 1)
            write_text(batch, record->headers[i]);
}

void batch_write_record(struct buffer *batch, const struct record *record)
{
    write_number(batch, record->type);
    write_number(batch, record->count);
    switch (record->type) {
    case RECORD_URL:
        write_text(batch, record->text);
        write_number(batch, record->rank);
        write_facts(batch, record);
        break;
    case RECORD_NODE:
        write_number(batch, record->url);
        write_text(batch, record->text);
        break;
    case RECORD_EDGE:
        write_number(batch, record->url);
        write_number(batch, record->next);
        break;
    case RECORD_PRIVATE_PAGE:
    case RECORD_SET:
        write_number(batch, record->hash);
        break;
    case RECORD_MEMBER:
    case RECORD_SUCCESSOR:
    case RECORD_PRIVATE_SUCCESSOR:
        write_number(batch, record->delay);
        write_number(batch, record->loose);
        if (record->type != RECORD_PRIVATE_SUCCESSOR)
            write_number(batch, record->url);
        if (record->type != RECORD_MEMBER)
            write_number(batch, record->hash);
        break;
    }
}

static uint64_t read_number(struct batch_reader *reader, uint64_t most)
{
    uint64_t value = 0;
    for (size_t i = 0; i < reader->rest.length && i < NUMBER_MOST_BYTES; i++) {
        uint8_t byte = (uint8_t)reader->rest.data[i];
        value |= (uint64_t)(byte & 0x7f) << 7 * i;
        if (value > most)
            break;
        if (byte < 0x80) {
            reader->rest = span_after(reader->rest, i + 1);
            return value;
        }
    }
    reader->malformed = true;
    return 0;
}

static struct span read_text(struct batch_reader *reader)
{
    size_t length = (size_t)read_number(reader, URL_MOST_BYTES);
    struct span text = span_first(reader->rest, length);
    reader->malformed |= text.length < length;
    reader->rest = span_after(reader->rest, length);
    return text;
}

static uint32_t read_url_number(struct batch_reader *reader)
{
    uint32_t number = (uint32_t)read_number(reader, BATCH_MOST_URLS);
    reader->malformed |= number >= reader->urls;
    return number;
}

struct batch_reader batch_read_head(struct span batch, struct batch_head *head)
{
    struct batch_reader reader = {.rest = span_after(batch, MAGIC.length)};
    uint64_t version = span_starts(batch, MAGIC) ? read_number(&reader, UINT32_MAX) : 0;
    reader.version = (unsigned)version;
    reader.newer = version > BATCH_VERSION;
    head->sender = read_number(&reader, UINT64_MAX);
    head->sequence = read_number(&reader, INT64_MAX);
    reader.malformed |=
        !version || reader.newer || !head->sequence || batch.length > BATCH_MOST_BYTES;
    return reader;
}

static void read_facts(struct batch_reader *reader, struct record *record)
{
    uint64_t flags = read_number(reader, FACT_ALL);
    if (!(flags & FACT_KNOWN))
        return;
    struct reply_facts *facts = &record->facts;
    facts->status = 200;
    facts->storable = flags & FACT_STORABLE;
    facts->explicit_lifetime = flags & FACT_EXPLICIT;
    facts->page = flags & FACT_PAGE;
    facts->size = read_number(reader, UINT32_MAX);
    facts->lifetime_s = (uint32_t)read_number(reader, UINT32_MAX);
    record->fetch_ms = (uint16_t)read_number(reader, UINT16_MAX);
    facts->vary = (uint8_t)read_number(reader, 2 * VARY_OTHER - 1);
    for (size_t i = 0; i < VARY_HEADER_COUNT; i++)
        if ((facts->vary & BATCH_HEADERS) >> i & 1)
            record->headers[i] = read_text(reader);
}

static uint64_t read_hash(struct batch_reader *reader)
{
    uint64_t hash = read_number(reader, UINT64_MAX);
    reader->malformed |= !hash;
    return hash;
}

static void read_url(struct batch_reader *reader, struct record *record)
{
    struct url url;
    record->text = read_text(reader);
    record->rank = (uint8_t)read_number(reader, UINT8_MAX);
    read_facts(reader, record);
    /* After the first node, a URL can only be referred to. */
    bool is_late = reader->in_node || reader->in_set;
    reader->malformed |= !url_parse(record->text, &url) ||
                         (is_late && (reader->version == BATCH_PLAIN_VERSION || record->count));
}

static void read_part(struct batch_reader *reader, struct record *record)
{
    record->delay = (uint8_t)read_number(reader, UINT8_MAX);
    record->loose = read_number(reader, 1);
    if (record->type != RECORD_PRIVATE_SUCCESSOR)
        record->url = read_url_number(reader);
    if (record->type != RECORD_MEMBER)
        record->hash = read_hash(reader);
    reader->malformed |= !reader->in_set;
}

bool batch_read_record(struct batch_reader *reader, struct record *record)
{
    if (reader->malformed || !reader->rest.length)
        return false;
    uint64_t last_type =
        reader->version == BATCH_PLAIN_VERSION ? RECORD_EDGE : RECORD_PRIVATE_SUCCESSOR;
    *record = (struct record){.type = (enum record_type)read_number(reader, last_type)};
    record->count = (uint32_t)read_number(reader, BATCH_MOST_COUNT);
    switch (record->type) {
    case RECORD_URL:
        read_url(reader, record);
        reader->urls++;
        break;
    case RECORD_PRIVATE_PAGE:
        record->hash = read_hash(reader);
        reader->malformed |= reader->in_node || reader->in_set;
        reader->urls++;
        break;
    case RECORD_NODE:
        record->url = read_url_number(reader);
        record->text = read_text(reader);
        reader->malformed |= reader->in_set;
        reader->in_node = true;
        break;
    case RECORD_EDGE:
        record->url = read_url_number(reader);
        record->next = (uint32_t)read_number(reader, record->count);
        reader->malformed |= !reader->in_node;
        break;
    case RECORD_SET:
        record->hash = read_hash(reader);
        reader->in_node = false;
        reader->in_set = true;
        break;
    case RECORD_MEMBER:
    case RECORD_SUCCESSOR:
    case RECORD_PRIVATE_SUCCESSOR:
        read_part(reader, record);
        break;
    default:
        reader->malformed = true;
    }
    reader->malformed |= reader->urls > BATCH_MOST_URLS || ++reader->records > BATCH_MOST_RECORDS;
    return !reader->malformed;
}
