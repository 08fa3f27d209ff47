#include "replay/log/source.h"

#include "base/alloc.h"
#include "base/text_file.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

enum {
    PENDING_BYTES = 64 << 10,
    MAGIC_BYTES = 512,
    MOST_ARCHIVE_DEPTH = 3, /* a careless logrotate rule compresses a file again */
};

struct output {
    char *data;
    size_t room;
    size_t length;
};

/* A layer: the file itself, or a decoder of the layer below. */
struct source {
    /* Adds at least one byte to the output, unless at the end. */
    bool (*produce)(struct source *source, struct output *out, struct error *error);
    struct source *below;
    int file;
    uint64_t position;
    z_stream *gzip;
    ZSTD_DCtx *zstd;
    struct archive *unpacker; /* which reads the layer below */
    struct error *error;      /* where its reading reports, during a call */
    bool is_archive;
    bool is_member; /* the layers below are its archive's */
    iconv_t converter;
    bool within_frame;
    struct span pending; /* produced, and not yet taken by the layer above */
    char storage[PENDING_BYTES];
};

static bool produce_file(struct source *source, struct output *out, struct error *error)
{
    ssize_t count;
    do
        count = read(source->file, out->data, out->room);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        return FAIL(error, "%s", strerror(errno));
    out->length = (size_t)count;
    source->position += out->length;
    return true;
}

static bool produce_nothing(struct source *source, struct output *out, struct error *error)
{
    (void)source, (void)out, (void)error;
    return true;
}

/* Makes at least `wanted` bytes pending, or all that are left. */
static bool fill(struct source *source, size_t wanted, struct error *error)
{
    while (source->pending.length < wanted) {
        size_t held = source->pending.length;
        if (held)
            memmove(source->storage, source->pending.data, held);
        struct output out = {source->storage + held, sizeof source->storage - held, 0};
        if (!source->produce(source, &out, error))
            return false;
        source->pending = (struct span){source->storage, held + out.length};
        if (!out.length)
            break;
    }
    return true;
}

static bool produce_gzip(struct source *source, struct output *out, struct error *error)
{
    struct span *in = &source->below->pending;
    z_stream *stream = source->gzip;
    while (!out->length) {
        if (!fill(source->below, 1, error))
            return false;
        bool at_end = !in->length;
        if (!source->within_frame) {
            if (at_end)
                return true;
            if (!*in->data) { /* padding, which gzip itself allows */
                *in = span_after(*in, 1);
                continue;
            }
            inflateReset(stream);
        }
        stream->next_in = (Bytef *)in->data;
        stream->avail_in = (uInt)in->length;
        stream->next_out = (Bytef *)out->data;
        stream->avail_out = (uInt)out->room;
        int status = inflate(stream, Z_NO_FLUSH);
        if (status == Z_BUF_ERROR && at_end)
            return FAIL(error, "the gzip data is cut short");
        if (status != Z_OK && status != Z_STREAM_END)
            return FAIL(error, "the gzip data is damaged (%s)",
                        stream->msg ? stream->msg : zError(status));
        source->within_frame = status != Z_STREAM_END;
        *in = span_after(*in, in->length - stream->avail_in);
        out->length = out->room - stream->avail_out;
    }
    return true;
}

static bool produce_zstd(struct source *source, struct output *out, struct error *error)
{
    struct span *in = &source->below->pending;
    while (!out->length) {
        if (!fill(source->below, 1, error))
            return false;
        if (!in->length && !source->within_frame)
            return true;
        ZSTD_inBuffer input = {in->data, in->length, 0};
        ZSTD_outBuffer output = {out->data, out->room, 0};
        size_t status = ZSTD_decompressStream(source->zstd, &output, &input);
        if (ZSTD_isError(status))
            return FAIL(error, "the zstd data is damaged or not supported (%s)",
                        ZSTD_getErrorName(status));
        if (status && !in->length && !output.pos)
            return FAIL(error, "the zstd data is cut short");
        source->within_frame = status != 0;
        *in = span_after(*in, input.pos);
        out->length = output.pos;
    }
    return true;
}

static bool produce_utf8(struct source *source, struct output *out, struct error *error)
{
    struct span *in = &source->below->pending;
    while (!out->length) {
        if (!fill(source->below, 4, error))
            return false;
        if (in->length < 2)
            return true;
        char *from = (char *)in->data;
        char *to = out->data;
        size_t room = out->room;
        iconv(source->converter, &from, &in->length, &to, &room);
        in->data = from;
        out->length = out->room - room;
        if (!out->length) { /* half a surrogate pair spoils its line, not the file */
            *in = span_after(*in, 2);
            out->length = 3;
            memcpy(out->data, "\xef\xbf\xbd", out->length);
        }
    }
    return true;
}

static struct source *add_layer(struct source **top)
{
    struct source *layer = alloc_zeroed(1, sizeof *layer);
    layer->below = *top;
    layer->file = -1;
    return *top = layer;
}

static bool add_gzip(struct source **top, struct error *error)
{
    struct source *layer = add_layer(top);
    layer->produce = produce_gzip;
    layer->gzip = alloc_zeroed(1, sizeof *layer->gzip);
    return inflateInit2(layer->gzip, 16 + MAX_WBITS) == Z_OK || FAIL(error, "zlib did not start");
}

static bool add_zstd(struct source **top, struct error *error)
{
    struct source *layer = add_layer(top);
    layer->produce = produce_zstd;
    layer->zstd = ZSTD_createDCtx();
    return layer->zstd || FAIL(error, "zstd did not start");
}

static bool add_converter(struct source **top, struct error *error)
{
    size_t mark_length;
    const char *encoding = text_encoding((*top)->pending, &mark_length);
    (*top)->pending = span_after((*top)->pending, mark_length);
    if (!encoding)
        return true;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return FAIL(error, "this system cannot convert from %s", encoding);
    struct source *layer = add_layer(top);
    layer->produce = produce_utf8;
    layer->converter = converter;
    return true;
}

static bool is_zstd(struct span start)
{
    /* pzstd begins with a frame that is to be skipped. */
    return span_starts(start, SPAN("\x28\xb5\x2f\xfd")) ||
           (span_starts(span_after(start, 1), SPAN("\x2a\x4d\x18")) && *start.data >> 4 == 5);
}

/* libarchive could do gzip too, but does not check its sums. */
static bool is_otherwise_compressed(struct span start)
{
    return span_starts(start, SPAN("BZh")) || span_starts(start, SPAN("\3757zXZ")) ||
           span_starts(start, SPAN("\x04\x22\x4d\x18")) || span_starts(start, SPAN("\x1f\x9d")) ||
           span_starts(start, SPAN("LZIP"));
}

static bool is_archive(struct span start)
{
    return span_starts(start, SPAN("PK\3\4")) || span_starts(span_after(start, 257), SPAN("ustar"));
}

static la_ssize_t feed_unpacker(struct archive *unpacker, void *context, const void **data)
{
    struct source *layer = context;
    struct span *in = &layer->below->pending;
    if (!fill(layer->below, 1, layer->error)) {
        archive_set_error(unpacker, EIO, "%s", layer->error->text);
        return -1;
    }
    struct span taken = *in;
    *in = (struct span){0};
    *data = taken.data;
    return (la_ssize_t)taken.length;
}

static bool fail_unpacking(const struct source *layer, struct error *error)
{
    const char *reason = archive_error_string(layer->unpacker);
    return FAIL(error, "the archive is damaged or cut short (%s)",
                reason ? reason : "no cause given");
}

static bool produce_unpacked(struct source *source, struct output *out, struct error *error)
{
    struct source *layer = source->is_member ? source->below : source;
    layer->error = error;
    la_ssize_t count = archive_read_data(layer->unpacker, out->data, out->room);
    out->length = count > 0 ? (size_t)count : 0;
    return count >= 0 || fail_unpacking(layer, error);
}

static bool add_unpacker(struct source **top, bool has_members, struct error *error)
{
    struct source *layer = add_layer(top);
    struct archive *unpacker = layer->unpacker = archive_read_new();
    if (!unpacker)
        return FAIL(error, "libarchive did not start");
    layer->produce = produce_unpacked;
    layer->is_archive = has_members;
    layer->error = error;
    if (has_members) {
        archive_read_support_format_tar(unpacker);
        archive_read_support_format_zip_streamable(unpacker);
    } else {
        /* Not all filters, since some of them run other programs. */
        archive_read_support_filter_bzip2(unpacker);
        archive_read_support_filter_xz(unpacker);
        archive_read_support_filter_lz4(unpacker);
        archive_read_support_filter_lzip(unpacker);
        archive_read_support_filter_compress(unpacker);
        archive_read_support_format_raw(unpacker);
        archive_read_support_format_empty(unpacker);
    }
    struct archive_entry *entry;
    if (archive_read_open(unpacker, layer, NULL, feed_unpacker, NULL) < ARCHIVE_WARN)
        return fail_unpacking(layer, error);
    int status = has_members ? ARCHIVE_OK : archive_read_next_header(unpacker, &entry);
    if (status == ARCHIVE_EOF)
        layer->produce = produce_nothing;
    return status >= ARCHIVE_WARN || fail_unpacking(layer, error);
}

static bool add_decoders(struct source **top, struct error *error)
{
    for (unsigned depth = 0; depth <= MOST_ARCHIVE_DEPTH; depth++) {
        if (!fill(*top, MAGIC_BYTES, error))
            return false;
        struct span start = (*top)->pending;
        if (span_starts(start, SPAN("7z\xbc\xaf")) || span_starts(start, SPAN("Rar!\x1a")))
            return FAIL(error, "7z and rar archives are not read; unpack it and name the folder");
        if (is_archive(start))
            return add_unpacker(top, true, error);
        bool is_gzip = span_starts(start, SPAN("\x1f\x8b"));
        if (!is_gzip && !is_zstd(start) && !is_otherwise_compressed(start))
            return add_converter(top, error);
        if (!(is_gzip          ? add_gzip(top, error)
              : is_zstd(start) ? add_zstd(top, error)
                               : add_unpacker(top, false, error)))
            return false;
    }
    return FAIL(error, "it is compressed more than %d times over", MOST_ARCHIVE_DEPTH);
}

struct source *source_open(const char *path, struct error *error)
{
    struct source *top = NULL;
    add_layer(&top)->produce = produce_file;
    top->file = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                       : open(path, O_RDONLY | O_CLOEXEC);
    if (top->file < 0)
        error_set(error, "%s", strerror(errno));
    else if (add_decoders(&top, error))
        return top;
    source_close(top);
    return NULL;
}

void source_close(struct source *source)
{
    while (source) {
        struct source *below = source->is_member ? NULL : source->below;
        archive_read_free(source->unpacker);
        if (source->file >= 0)
            close(source->file);
        if (source->gzip)
            inflateEnd(source->gzip);
        if (source->converter)
            iconv_close(source->converter);
        ZSTD_freeDCtx(source->zstd);
        free(source->gzip);
        free(source);
        source = below;
    }
}

bool source_is_archive(const struct source *source)
{
    return source->is_archive;
}

bool source_next_member(struct source *source, struct source **member, const char **name,
                        struct error *error)
{
    struct archive_entry *entry;
    *member = NULL;
    *name = NULL;
    source->error = error;
    do {
        int status = archive_read_next_header(source->unpacker, &entry);
        if (status == ARCHIVE_EOF)
            return true;
        if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
            return fail_unpacking(source, error);
    } while (archive_entry_filetype(entry) != AE_IFREG);
    *name = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "?";
    struct source *top = source;
    add_layer(&top)->produce = produce_unpacked;
    top->is_member = true;
    if (!add_decoders(&top, error)) {
        source_close(top);
        return false;
    }
    *member = top;
    return true;
}

bool source_read(struct source *source, char *out, size_t room, size_t *length, struct error *error)
{
    struct output output = {out, room, MIN_OF(room, source->pending.length)};
    if (output.length) {
        memcpy(out, source->pending.data, output.length);
        source->pending = span_after(source->pending, output.length);
    } else if (!source->produce(source, &output, error)) {
        return false;
    }
    *length = output.length;
    return true;
}

uint64_t source_position(const struct source *source)
{
    while (source->below)
        source = source->below;
    return source->position;
}
