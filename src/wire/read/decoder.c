/* A layer pulls from the one below it, and the lowest from the body. libarchive cannot be told how
 * much memory xz or zstd may claim, so those go to their own libraries. */
#include "wire/read/decoder.h"

#include "base/alloc.h"
#include "base/buffer.h"

#define ZLIB_CONST
#include <archive.h>
#include <brotli/decode.h>
#include <lzma.h>
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    STEP_BYTES = 32 << 10,
    MAGIC_BYTES = 6,
    MOST_WINDOW_BITS = 26, /* as xz -9 needs; the usual levels need 23 */
    MOST_RATIO = 500,      /* real indexes shrink to a tenth or so */
    RATIO_GRACE_BYTES = 16 << 20,
    ZLIB_ANY_HEADER = 32,
};

struct layer;

struct codec {
    const char *encoding; /* its name in Content-Encoding, or NULL */
    struct span magic;    /* with which its files begin, or empty */
    bool (*open)(struct layer *layer);

    /* Takes from `in`, fills `out`, sets `whole`, and returns how much it made. */
    size_t (*step)(struct layer *layer);
    void (*close)(struct layer *layer);
};

struct layer {
    struct decoder *decoder;
    struct layer *below;
    const struct codec *codec; /* NULL passes the bytes on */
    struct span in;
    bool in_ended;
    bool whole; /* the input may end here */
    union {
        z_stream zlib;
        lzma_stream lzma;
        ZSTD_DStream *zstd;
        BrotliDecoderState *brotli;
        struct archive *archive;
    };
    char out[STEP_BYTES];
};

struct decoder {
    const struct body *body;
    enum read_result result;
    uint64_t most_bytes;
    uint64_t body_bytes;
    uint64_t made_bytes; /* by all layers */
    uint64_t given_bytes;
    struct buffer start; /* of an index */
    struct layer encoding;
    struct layer file;
};

static void fail(struct decoder *decoder, enum read_result result)
{
    if (decoder->result == READ_DONE)
        decoder->result = result;
}

static struct span pull_body(struct decoder *decoder)
{
    const struct body *body = decoder->body;
    struct span bytes = {0};
    if (!body->source)
        bytes = span_first(span_after(body->text, decoder->body_bytes), STEP_BYTES);
    else if (!body->source(body->context, &bytes))
        fail(decoder, READ_ABSENT);
    decoder->body_bytes += bytes.length;
    if (decoder->body_bytes > decoder->most_bytes)
        fail(decoder, READ_TOO_LARGE);
    return decoder->result == READ_DONE ? bytes : (struct span){0};
}

static struct span pull(struct layer *layer);

/* NOLINTNEXTLINE(misc-no-recursion): there are two layers */
static void refill(struct layer *layer)
{
    if (layer->in.length || layer->in_ended)
        return;
    layer->in = layer->below ? pull(layer->below) : pull_body(layer->decoder);
    layer->in_ended = !layer->in.length;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static struct span take_input(struct layer *layer)
{
    refill(layer);
    struct span bytes = layer->in;
    layer->in = (struct span){0};
    return bytes;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static struct span pull(struct layer *layer)
{
    struct decoder *decoder = layer->decoder;
    if (!layer->codec)
        return take_input(layer);
    while (decoder->result == READ_DONE) {
        refill(layer);
        if (layer->in_ended && layer->whole)
            break;
        size_t before = layer->in.length;
        size_t made = layer->codec->step(layer);
        decoder->made_bytes += made;
        if (decoder->made_bytes > RATIO_GRACE_BYTES + decoder->body_bytes * MOST_RATIO)
            fail(decoder, READ_TOO_LARGE);
        else if (made)
            return (struct span){layer->out, made};
        else if (layer->in.length == before && !(layer->whole && layer->in_ended))
            fail(decoder, READ_MALFORMED);
    }
    return (struct span){0};
}

static bool open_zlib(struct layer *layer)
{
    return inflateInit2(&layer->zlib, MAX_WBITS + ZLIB_ANY_HEADER) == Z_OK;
}

static size_t step_zlib(struct layer *layer)
{
    z_stream *stream = &layer->zlib;
    if (layer->whole)
        inflateReset(stream); /* another member follows */
    uInt offered = (uInt)MIN_OF(layer->in.length, STEP_BYTES);
    stream->next_in = (const Bytef *)layer->in.data;
    stream->avail_in = offered;
    stream->next_out = (Bytef *)layer->out;
    stream->avail_out = sizeof layer->out;
    int status = inflate(stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
        fail(layer->decoder, READ_MALFORMED);
    layer->whole = status == Z_STREAM_END;
    layer->in = span_after(layer->in, offered - stream->avail_in);
    return sizeof layer->out - stream->avail_out;
}

static void close_zlib(struct layer *layer)
{
    inflateEnd(&layer->zlib);
}

static bool open_brotli(struct layer *layer)
{
    layer->brotli = BrotliDecoderCreateInstance(NULL, NULL, NULL);
    return layer->brotli;
}

static size_t step_brotli(struct layer *layer)
{
    const uint8_t *in = (const uint8_t *)layer->in.data;
    uint8_t *out = (uint8_t *)layer->out;
    size_t left = layer->in.length;
    size_t room = sizeof layer->out;
    BrotliDecoderResult status =
        BrotliDecoderDecompressStream(layer->brotli, &left, &in, &room, &out, NULL);
    if (status == BROTLI_DECODER_RESULT_ERROR)
        fail(layer->decoder, READ_MALFORMED);
    layer->whole = status == BROTLI_DECODER_RESULT_SUCCESS;
    layer->in = span_after(layer->in, layer->in.length - left);
    return sizeof layer->out - room;
}

static void close_brotli(struct layer *layer)
{
    BrotliDecoderDestroyInstance(layer->brotli);
}

static bool open_zstd(struct layer *layer)
{
    layer->zstd = ZSTD_createDStream();
    return layer->zstd && !ZSTD_isError(ZSTD_DCtx_setParameter(layer->zstd, ZSTD_d_windowLogMax,
                                                               MOST_WINDOW_BITS));
}

static size_t step_zstd(struct layer *layer)
{
    ZSTD_inBuffer in = {layer->in.data, layer->in.length, 0};
    ZSTD_outBuffer out = {layer->out, sizeof layer->out, 0};
    size_t status = ZSTD_decompressStream(layer->zstd, &out, &in);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
        fail(layer->decoder, READ_TOO_LARGE);
    else if (ZSTD_isError(status))
        fail(layer->decoder, READ_MALFORMED);
    layer->whole = status == 0;
    layer->in = span_after(layer->in, in.pos);
    return out.pos;
}

static void close_zstd(struct layer *layer)
{
    ZSTD_freeDStream(layer->zstd);
}

static bool open_lzma(struct layer *layer)
{
    const uint64_t most_bytes = (1U << MOST_WINDOW_BITS) + (1U << 20);
    return lzma_auto_decoder(&layer->lzma, most_bytes, LZMA_CONCATENATED) == LZMA_OK;
}

static size_t step_lzma(struct layer *layer)
{
    lzma_stream *stream = &layer->lzma;
    stream->next_in = (const uint8_t *)layer->in.data;
    stream->avail_in = layer->in.length;
    stream->next_out = (uint8_t *)layer->out;
    stream->avail_out = sizeof layer->out;
    lzma_ret status = lzma_code(stream, layer->in_ended ? LZMA_FINISH : LZMA_RUN);
    if (status != LZMA_OK && status != LZMA_STREAM_END)
        fail(layer->decoder, status == LZMA_MEMLIMIT_ERROR ? READ_TOO_LARGE : READ_MALFORMED);
    layer->whole = status == LZMA_STREAM_END;
    layer->in = span_after(layer->in, layer->in.length - stream->avail_in);
    return sizeof layer->out - stream->avail_out;
}

static void close_lzma(struct layer *layer)
{
    lzma_end(&layer->lzma);
}

static la_ssize_t feed_archive(struct archive *archive, void *layer, const void **data)
{
    (void)archive;
    struct span bytes = take_input(layer);
    *data = bytes.data;
    return (la_ssize_t)bytes.length;
}

/* One filter is named, so that none is unpacked inside another. Anything but ARCHIVE_OK would mean
 * that libarchive runs an outside program for it. */
static bool open_archive(struct layer *layer, int filter)
{
    struct archive_entry *entry;
    struct archive *archive = layer->archive = archive_read_new();
    return archive && archive_read_append_filter(archive, filter) == ARCHIVE_OK &&
           archive_read_support_format_raw(archive) == ARCHIVE_OK &&
           archive_read_support_format_empty(archive) == ARCHIVE_OK &&
           archive_read_open(archive, layer, NULL, feed_archive, NULL) == ARCHIVE_OK &&
           archive_read_next_header(archive, &entry) == ARCHIVE_OK;
}

static bool open_bzip2(struct layer *layer)
{
    return open_archive(layer, ARCHIVE_FILTER_BZIP2);
}

static bool open_lz4(struct layer *layer)
{
    return open_archive(layer, ARCHIVE_FILTER_LZ4);
}

static size_t step_archive(struct layer *layer)
{
    la_ssize_t made = archive_read_data(layer->archive, layer->out, sizeof layer->out);
    if (made < 0)
        fail(layer->decoder, READ_MALFORMED);
    layer->whole = made == 0;
    return made > 0 ? (size_t)made : 0;
}

static void close_archive(struct layer *layer)
{
    archive_read_free(layer->archive);
}

static const struct codec codecs[] = {
    {"gzip", SPAN_INIT("\x1f\x8b"), open_zlib, step_zlib, close_zlib},
    {"x-gzip", {0}, open_zlib, step_zlib, close_zlib},
    {"deflate", {0}, open_zlib, step_zlib, close_zlib},
    {"br", {0}, open_brotli, step_brotli, close_brotli},
    {"zstd", SPAN_INIT("\x28\xb5\x2f\xfd"), open_zstd, step_zstd, close_zstd},
    {NULL, SPAN_INIT("\xfd\x37zXZ\0"), open_lzma, step_lzma, close_lzma},
    {NULL, SPAN_INIT("\x5d\0\0"), open_lzma, step_lzma, close_lzma},
    {NULL, SPAN_INIT("BZh"), open_bzip2, step_archive, close_archive},
    {NULL, SPAN_INIT("\x04\x22\x4d\x18"), open_lz4, step_archive, close_archive},
};

static void open_layer(struct layer *layer, const struct codec *codec)
{
    layer->codec = codec;
    if (!codec->open(layer))
        fail(layer->decoder, READ_MALFORMED);
}

static void open_encoding(struct decoder *decoder)
{
    struct span name = span_trim(decoder->body->encoding);
    if (!name.length || span_equal_nocase(name, SPAN("identity")))
        return;
    for (size_t i = 0; i < COUNT_OF(codecs); i++)
        if (span_equal_nocase(name, span_of(codecs[i].encoding))) {
            open_layer(&decoder->encoding, &codecs[i]);
            return;
        }
    fail(decoder, READ_MALFORMED);
}

/* An index that is asked for by its hash has no ending to tell its compression. */
static void open_file(struct decoder *decoder)
{
    struct layer *layer = &decoder->file;
    while (decoder->start.length < MAGIC_BYTES && !layer->in_ended)
        buffer_add(&decoder->start, take_input(layer));
    layer->in = buffer_span(&decoder->start);
    for (size_t i = 0; i < COUNT_OF(codecs) && !layer->codec; i++)
        if (codecs[i].magic.length && span_starts(layer->in, codecs[i].magic))
            open_layer(layer, &codecs[i]);
}

struct decoder *decoder_new(const struct body *body, uint64_t most_bytes, bool is_index)
{
    struct decoder *decoder = alloc_zeroed(1, sizeof *decoder);
    decoder->body = body;
    decoder->most_bytes = most_bytes;
    decoder->encoding.decoder = decoder;
    decoder->file.decoder = decoder;
    decoder->file.below = &decoder->encoding;
    open_encoding(decoder);
    if (is_index)
        open_file(decoder);
    return decoder;
}

void decoder_free(struct decoder *decoder)
{
    if (decoder->file.codec)
        decoder->file.codec->close(&decoder->file);
    if (decoder->encoding.codec)
        decoder->encoding.codec->close(&decoder->encoding);
    buffer_free(&decoder->start);
    free(decoder);
}

enum read_result decoder_next(struct decoder *decoder, struct span *bytes)
{
    *bytes = pull(&decoder->file);
    decoder->given_bytes += bytes->length;
    if (decoder->given_bytes > decoder->most_bytes)
        fail(decoder, READ_TOO_LARGE);
    if (decoder->result != READ_DONE)
        *bytes = (struct span){0};
    return decoder->result;
}
