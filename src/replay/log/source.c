#include "replay/log/source.h"

#include "base/alloc.h"
#include "base/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

enum {
    PENDING_BYTES = 64 << 10,
    MAGIC_BYTES = 16,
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

/* The command that unpacks an archive of a kind that is not read here, or NULL. */
static const char *foreign_unpacker(struct span start)
{
    return span_starts(start, SPAN("BZh"))                ? "bzip2 -dc"
           : span_starts(start, SPAN("\3757zXZ"))         ? "xz -dc"
           : span_starts(start, SPAN("\x04\x22\x4d\x18")) ? "lz4 -dc"
           : span_starts(start, SPAN("\x1f\x9d"))         ? "gzip -dc"
           : span_starts(start, SPAN("PK\3\4"))           ? "unzip -p"
                                                          : NULL;
}

static bool add_decoders(struct source **top, struct error *error)
{
    for (unsigned depth = 0; depth <= MOST_ARCHIVE_DEPTH; depth++) {
        if (!fill(*top, MAGIC_BYTES, error))
            return false;
        struct span start = (*top)->pending;
        const char *unpacker = foreign_unpacker(start);
        if (unpacker)
            return FAIL(error, "only gzip and zstd are read; pipe it from \"%s\" and name it \"-\"",
                        unpacker);
        bool is_gzip = span_starts(start, SPAN("\x1f\x8b"));
        if (!is_gzip && !is_zstd(start))
            return add_converter(top, error);
        if (!(is_gzip ? add_gzip(top, error) : add_zstd(top, error)))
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
        struct source *below = source->below;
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
