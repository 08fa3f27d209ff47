#include "daemon/jobs/file.h"

#include "base/alloc.h"
#include "base/url.h"
#include "wire/digest.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define ENDING ".job"

enum {
    FORMAT = 1,
    FILE_MODE = 0640,
    FOLDER_MODE = 0750,
};

uint32_t job_file_number(const char *name)
{
    struct span rest = span_of(name);
    uint64_t number;
    return name[0] != '0' && span_to_number(span_cut(&rest, '.'), &number) && number < INT32_MAX &&
                   span_equal(rest, span_after(SPAN(ENDING), 1))
               ? (uint32_t)number
               : 0;
}

static struct buffer path_of(const char *folder, uint32_t number, const char *ending)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/%" PRIu32 "%s", folder, number, ending);
    return path;
}

/* Saving. */

static void write_record(FILE *file, const struct job_record *record, const char *squid)
{
    json_t *head = json_pack(
        "{si so ss ss sI sI sI sI sO}", "format", FORMAT, "order",
        job_order_document(&record->order), "squid", squid, "state", job_state_name(record->state),
        "created", (json_int_t)record->created_s, "finished", (json_int_t)record->finished_s,
        "spent_bytes", (json_int_t)record->spent_bytes, "urls", (json_int_t)record->items.count,
        "variants", record->variants);
    json_dumpf(head, file, JSON_COMPACT);
    json_decref(head);
    fputc('\n', file);
    FOR_ITEMS (item, record)
        fprintf(file, "%s %s %s %u %u %u %u %u %" PRIu64 " %u %u %" PRIu64 " %u %016" PRIx64 "\n",
                item->url, manual_outcome_info(item->outcome).id,
                manual_outcome_info(item->unread).id, item->role, item->depth, item->status,
                item->variant, item->pinned, item->size, item->expires_s, item->lifetime_s,
                item->expected.size, item->expected.digest_kind, item->expected.digest);
}

static bool sync_folder(const char *folder)
{
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = descriptor >= 0 && fsync(descriptor) == 0;
    if (descriptor >= 0)
        close(descriptor);
    return synced;
}

/* Sets errno on failure. */
static bool write_draft(const char *path, const struct job_record *record, const char *squid)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    bool written = fchmod(fileno(file), FILE_MODE) == 0;
    write_record(file, record, squid);
    written = written && fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
    return fclose(file) == 0 && written;
}

bool job_file_save(const char *folder, const struct job_record *record, const char *squid,
                   struct error *error)
{
    struct buffer path = path_of(folder, record->number, ENDING);
    struct buffer draft = path_of(folder, record->number, ".new");
    bool saved = ((mkdir(folder, FOLDER_MODE) == 0 || errno == EEXIST) &&
                  write_draft(draft.data, record, squid) && rename(draft.data, path.data) == 0 &&
                  sync_folder(folder)) ||
                 FAIL(error, "cannot write %s (state.dir): %s", path.data, strerror(errno));
    if (!saved)
        unlink(draft.data);
    buffer_free(&path);
    buffer_free(&draft);
    return saved;
}

bool job_file_remove(const char *folder, uint32_t number, struct error *error)
{
    struct buffer path = path_of(folder, number, ENDING);
    bool removed = unlink(path.data) == 0 || errno == ENOENT ||
                   FAIL(error, "cannot remove %s: %s", path.data, strerror(errno));
    buffer_free(&path);
    return removed;
}

/* Loading. */

static bool read_head(const json_t *head, struct job_record *record, struct buffer *squid,
                      json_int_t *count, struct error *error)
{
    json_t *order;
    json_t *variants;
    const char *name;
    const char *state;
    json_int_t created_s;
    json_int_t finished_s;
    json_int_t spent_bytes;
    if (json_integer_value(json_object_get(head, "format")) > FORMAT)
        return FAIL(error, "a newer version of inkling has written it");
    if (json_unpack((json_t *)head, "{so ss ss sI sI sI sI so}", "order", &order, "squid", &name,
                    "state", &state, "created", &created_s, "finished", &finished_s, "spent_bytes",
                    &spent_bytes, "urls", count, "variants", &variants) != 0 ||
        !json_array_size(variants) || created_s < 0 || created_s > UINT32_MAX || finished_s < 0 ||
        finished_s > UINT32_MAX || spent_bytes < 0)
        return FAIL(error, "its first line is damaged");
    record->state = JOB_DONE;
    while (record->state > JOB_FETCHING && strcmp(state, job_state_name(record->state)) != 0)
        record->state--;
    record->created_s = created_s;
    record->finished_s = finished_s;
    record->spent_bytes = (uint64_t)spent_bytes;
    json_decref(record->variants);
    record->variants = json_incref(variants);
    buffer_add(squid, span_of(name));
    return job_order_read(order, &record->order, error);
}

/* Clears `valid` unless the next field is a number up to `most`. */
static uint64_t take_number(struct span *line, uint64_t most, bool *valid)
{
    uint64_t number = 0;
    *valid &= span_to_number(span_cut(line, ' '), &number) && number <= most;
    return number;
}

static bool read_item(struct span line, struct job_record *record)
{
    struct url parts;
    struct span url = span_cut(&line, ' ');
    struct job_item *item = url_parse(url, &parts) ? job_record_add(record, url, 0, 0) : NULL;
    if (!item)
        return false;
    bool valid = true;
    item->outcome = (uint16_t)manual_outcome_find(span_cut(&line, ' '));
    item->unread = (uint16_t)manual_outcome_find(span_cut(&line, ' '));
    item->role = (uint8_t)take_number(&line, ROLE_COUNT - 1, &valid);
    item->depth = (uint8_t)take_number(&line, UINT8_MAX, &valid);
    item->status = (uint16_t)take_number(&line, UINT16_MAX, &valid);
    item->variant = (uint8_t)take_number(&line, UINT8_MAX, &valid);
    item->pinned = take_number(&line, 1, &valid);
    item->size = take_number(&line, INT64_MAX, &valid);
    item->expires_s = (uint32_t)take_number(&line, UINT32_MAX, &valid);
    item->lifetime_s = (uint32_t)take_number(&line, UINT32_MAX, &valid);
    item->expected.size = take_number(&line, INT64_MAX, &valid);
    item->expected.digest_kind = (uint8_t)take_number(&line, DIGEST_MD5, &valid);
    char digits[2 * sizeof(uint64_t) + 1] = "";
    char *end;
    valid &= span_copy_to(span_trim(line), digits, sizeof digits);
    item->expected.digest = strtoull(digits, &end, 16);
    return valid && end == digits + sizeof digits - 1;
}

static bool read_record(FILE *file, struct job_record *record, struct buffer *squid,
                        struct error *error)
{
    char line[2 * URL_MOST_BYTES];
    json_int_t count = 0;
    json_t *head = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL);
    bool valid = read_head(head, record, squid, &count, error);
    json_decref(head);
    for (size_t number = 1; valid && fgets(line, sizeof line, file); number++)
        valid = !span_trim(span_of(line)).length || read_item(span_of(line), record) ||
                FAIL(error, "line %zu is damaged, or passes the limit of URLs", number);
    return valid && (record->items.count == count || FAIL(error, "it is cut short"));
}

bool job_file_load(const char *folder, struct job_record *record, struct buffer *squid,
                   struct error *error)
{
    struct buffer path = path_of(folder, record->number, ENDING);
    FILE *file = fopen(path.data, "re");
    bool loaded =
        file ? read_record(file, record, squid, error) : FAIL(error, "%s", strerror(errno));
    if (file)
        fclose(file);
    if (!loaded)
        error_set(error, "cannot use %s: %s", path.data, error->text);
    buffer_free(&path);
    record->changed = false;
    return loaded;
}
