/* modules.yaml, which says to which module stream each modular RPM belongs. One list holds the
 * packages of all streams, and a machine takes only those of the streams that it has enabled. */
#include "base/alloc.h"
#include "base/hash.h"
#include "wire/read/package/ecosystem.h"
#include "wire/read/reading.h"

#include <stdlib.h>
#include <yaml.h>

enum {
    MOST_DEPTH = 16, /* real files have 7 */
    KEY_BYTES = 16,
    MOST_EVENT_BYTES = 1 << 20, /* libyaml holds a whole scalar in memory */
};

struct level {
    bool is_mapping;
    bool has_key; /* so the next node is its value */
    char key[KEY_BYTES];
};

struct modules {
    struct reading *reading;
    size_t event_bytes;
    struct level levels[MOST_DEPTH];
    size_t depth;
    size_t first_member; /* of this document */
    uint64_t stream;
    struct buffer file;
};

static int feed(void *context, unsigned char *room, size_t size, size_t *length)
{
    struct modules *modules = context;
    if (modules->event_bytes > MOST_EVENT_BYTES)
        reading_fail(modules->reading, READ_TOO_LARGE);
    struct span bytes = reading_bytes(modules->reading, size);
    if (bytes.length)
        memcpy(room, bytes.data, bytes.length);
    modules->event_bytes += bytes.length;
    *length = bytes.length;
    return modules->reading->result == READ_DONE;
}

/* Whether the keys that lead to this node begin with those in `path`. */
static bool is_under(const struct modules *modules, struct span path)
{
    for (size_t i = 0; i < modules->depth && path.length; i++)
        if (modules->levels[i].is_mapping &&
            !span_equal(span_of(modules->levels[i].key), span_cut(&path, '.')))
            return false;
    return !path.length;
}

/* NAME-EPOCH:VERSION-RELEASE.ARCHITECTURE */
static void add_member(struct modules *modules, struct span artifact)
{
    struct index_contents *contents = &modules->reading->document->index;
    struct package_file file;
    buffer_clear(&modules->file);
    buffer_printf(&modules->file, "%.*s.rpm", SPAN_ARGS(artifact));
    if (span_ends_nocase(artifact, SPAN(".src")) ||
        !package_file_from_path(&ecosystem_rpm, buffer_span(&modules->file), &file))
        return;
    if (contents->member_count == STREAM_MEMBERS_MOST) {
        reading_fail(modules->reading, READ_TOO_LARGE);
        return;
    }
    contents->members = alloc_grow(contents->members, &contents->member_capacity,
                                   contents->member_count + 1, sizeof *contents->members);
    contents->members[contents->member_count++].id = package_file_id(&file);
}

/* A stream is built once for each stream that it requires, such as each Perl, and a machine takes
 * one of those builds. The platform differs from one minor release to the next. */
static void read_value(struct modules *modules, struct span value)
{
    if (is_under(modules, SPAN("data.artifacts.rpms")))
        add_member(modules, value);
    else if (is_under(modules, SPAN("data.name")) || is_under(modules, SPAN("data.stream")) ||
             (is_under(modules, SPAN("data.dependencies.requires")) &&
              !is_under(modules, SPAN("data.dependencies.requires.platform"))))
        modules->stream += hash_span(value, 0);
}

static void end_document(struct modules *modules)
{
    struct index_contents *contents = &modules->reading->document->index;
    while (modules->first_member < contents->member_count)
        contents->members[modules->first_member++].stream = modules->stream | 1;
    modules->stream = 0;
}

static void read_event(struct modules *modules, const yaml_event_t *event)
{
    yaml_event_type_t type = event->type;
    if (type == YAML_MAPPING_START_EVENT || type == YAML_SEQUENCE_START_EVENT) {
        if (modules->depth == MOST_DEPTH)
            reading_fail(modules->reading, READ_TOO_DEEP);
        else
            modules->levels[modules->depth++] =
                (struct level){.is_mapping = type == YAML_MAPPING_START_EVENT};
        return;
    }
    if (type == YAML_DOCUMENT_END_EVENT)
        end_document(modules);
    modules->depth -= type == YAML_MAPPING_END_EVENT || type == YAML_SEQUENCE_END_EVENT;
    if (!modules->depth)
        return;
    /* A node has ended. */
    struct level *level = &modules->levels[modules->depth - 1];
    struct span text = {0};
    if (type == YAML_SCALAR_EVENT)
        text = (struct span){(const char *)event->data.scalar.value, event->data.scalar.length};
    if (level->is_mapping && !level->has_key) {
        if (!span_copy_to(text, level->key, sizeof level->key))
            level->key[0] = '\0';
    } else if (text.length) {
        read_value(modules, text);
    }
    level->has_key = !level->has_key;
}

void read_rpm_modules(struct reading *reading)
{
    struct modules modules = {.reading = reading};
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        abort();
    yaml_parser_set_input(&parser, feed, &modules);
    for (bool more = true; more && reading->result == READ_DONE;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            reading_fail(reading, READ_MALFORMED);
            break;
        }
        modules.event_bytes = 0;
        read_event(&modules, &event);
        more = event.type != YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    buffer_free(&modules.file);
    struct index_contents *contents = &reading->document->index;
    if (contents->member_count)
        qsort(contents->members, contents->member_count, sizeof *contents->members,
              compare_first_words);
}
