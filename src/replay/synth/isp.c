#include "replay/synth/isp.h"

#include "base/alloc.h"
#include "base/containers/direct_table.h"
#include "base/containers/heap.h"
#include "base/hash.h"
#include "replay/synth/web.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    BROWSERS = 20,
    HEAD_BYTES = 300,
    DAY_MS = 24 * 3600 * 1000,
    BUSIEST_HOUR = 20,
    COPY_SLOTS = 1 << 20,
};

#define START_MS INT64_C(1767571200000)   /* a Monday, at midnight */
#define DAILY_SWING 0.8                   /* of the mean rate, up and down */
#define CACHE_BYTES (UINT64_C(256) << 20) /* of the Squid whose tags the log has */

struct line {
    struct web_request request;
    const char *tag; /* NULL until it has started */
    uint32_t duration_ms;
    uint32_t next_spare;
};

/* A copy is held until a cache's worth of other bytes has been stored since its last use. */
struct stored {
    uint64_t key;
    uint64_t used_at_bytes;
    int64_t expires_ms;
};

struct isp {
    const struct isp_options *options;
    struct web web;
    struct line *lines; /* from 1 */
    size_t line_capacity;
    uint32_t line_count;
    uint32_t spare;
    struct heap due; /* lines by their start, and once started by their end */
    uint64_t requests;
    struct direct_table copies;
    uint64_t stored_bytes;
};

static void take_request(void *context, const struct web_request *request)
{
    struct isp *isp = context;
    uint32_t slot = isp->spare ? isp->spare : ++isp->line_count;
    isp->lines = alloc_grow(isp->lines, &isp->line_capacity, slot + 1ULL, sizeof *isp->lines);
    isp->spare = isp->spare ? isp->lines[slot].next_spare : 0;
    isp->lines[slot] = (struct line){.request = *request};
    heap_set(&isp->due, slot, request->start_ms);
    isp->requests++;
}

static unsigned browser_of(const struct web_request *request)
{
    return (unsigned)(hash_mix(request->user) % BROWSERS);
}

static const char *encodings_of(const struct web_request *request)
{
    unsigned browser = browser_of(request);
    return request->robot ? "gzip"
           : browser < 12 ? "gzip, deflate, br, zstd"
           : browser < 18 ? "gzip, deflate, br"
                          : "gzip, deflate";
}

static const char *accept_of(const struct web_request *request)
{
    return request->kind == WEB_PAGE    ? "text/html,*/*;q=0.8"
           : request->kind == WEB_STYLE ? "text/css,*/*;q=0.1"
           : request->kind != WEB_IMAGE ? "*/*"
           : browser_of(request) < 15   ? "image/avif,image/webp,*/*"
                                        : "image/webp,*/*";
}

static const char *look_up(struct isp *isp, const struct web_request *request)
{
    const char *variant = request->kind == WEB_IMAGE ? accept_of(request) : encodings_of(request);
    uint64_t key = hash_span(span_of(request->url.text),
                             hash_span(span_of(request->varies ? variant : ""), 0));
    struct stored *copy = direct_table_get(&isp->copies, key);
    bool held = copy && isp->stored_bytes - copy->used_at_bytes < CACHE_BYTES;
    if (request->status != 200 || !request->lifetime_s || (request->conditional && !held))
        return request->kind == WEB_TUNNEL ? "TCP_TUNNEL" : "TCP_MISS";
    isp->stored_bytes += held ? 0 : request->bytes;
    copy = direct_table_obtain(&isp->copies, key);
    copy->used_at_bytes = isp->stored_bytes;
    if (held && request->start_ms < copy->expires_ms)
        return request->conditional ? "TCP_IMS_HIT" : "TCP_HIT";
    copy->expires_ms = request->start_ms + request->lifetime_s * 1000LL;
    return held ? "TCP_REFRESH_UNMODIFIED" : "TCP_MISS";
}

static bool is_hit(const struct line *line)
{
    return strstr(line->tag, "HIT");
}

static void start(struct isp *isp, struct line *line)
{
    struct web_request *request = &line->request;
    line->tag = look_up(isp, request);
    if (request->conditional && request->status == 200)
        request->status = 304;
    if (request->status != 200)
        request->bytes = request->status == 304 ? 0 : 500;
    double luck = random_share(&isp->web.random);
    line->duration_ms =
        (uint32_t)(is_hit(line)                   ? 3 * luck
                   : request->kind == WEB_TUNNEL  ? 60000 * luck
                   : strstr(line->tag, "REFRESH") ? 30 + 90 * luck
                                                  : 30 + 90 * luck + (double)request->bytes / 2500);
}

static const char *type_of(const struct web_request *request)
{
    static const char *const types[] = {[WEB_PAGE] = "text/html",
                                        [WEB_STYLE] = "text/css",
                                        [WEB_SCRIPT] = "text/javascript",
                                        [WEB_IMAGE] = "image/jpeg",
                                        [WEB_BEACON] = "text/plain",
                                        [WEB_PLAYLIST] = "application/x-mpegurl",
                                        [WEB_SEGMENT] = "video/mp2t",
                                        [WEB_ROBOTS] = "text/plain",
                                        [WEB_TUNNEL] = "-"};
    return request->status >= 400 ? "text/html" : types[request->kind];
}

static void print_heads(const struct web_request *request, FILE *out)
{
    static const char *const destinations[] = {[WEB_PAGE] = "document",
                                               [WEB_STYLE] = "style",
                                               [WEB_SCRIPT] = "script",
                                               [WEB_IMAGE] = "image"};
    if (request->robot)
        fputs(" [User-Agent: ExampleBot/1.0\\r\\n", out);
    else
        fprintf(out, " [User-Agent: Mozilla/5.0 Browser/%u\\r\\nSec-Fetch-Dest: %s\\r\\n",
                100 + browser_of(request),
                request->kind <= WEB_IMAGE ? destinations[request->kind] : "empty");
    fprintf(out, "Accept: %s\\r\\nAccept-Encoding: %s\\r\\n", accept_of(request),
            encodings_of(request));
    if (*request->referrer.text)
        fprintf(out, "Referer: %s\\r\\n", request->referrer.text);
    fprintf(out, "] [HTTP/1.1 %u\\r\\nContent-Type: %s\\r\\n", request->status, type_of(request));
    if (request->status >= 400 || !request->lifetime_s)
        fputs("Cache-Control: private\\r\\n", out);
    else
        fprintf(out, "Cache-Control: max-age=%u\\r\\n", request->lifetime_s);
    /* Only an old date shows that a film is complete, so that its segments may be guessed. */
    if (request->kind == WEB_SEGMENT)
        fputs("Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\\r\\n", out);
    if (request->varies)
        fprintf(out, "Vary: Accept%s\\r\\n", request->kind == WEB_IMAGE ? "" : "-Encoding");
    fputs("\\r\\n]", out);
}

static void print(const struct isp *isp, const struct line *line, FILE *out)
{
    const struct web_request *request = &line->request;
    int64_t end_ms = START_MS + request->start_ms + line->duration_ms;
    uint32_t address = request->user % isp->options->addresses;
    bool is_tunnel = request->kind == WEB_TUNNEL;
    fprintf(out, "%" PRId64 ".%03" PRId64 " %6u 100.%u.%u.%u %s/%u %" PRIu64 " %s %s - %s %s",
            end_ms / 1000, end_ms % 1000, line->duration_ms, 64 + (address >> 16),
            address >> 8 & 255, address & 255, line->tag, request->status,
            request->bytes + HEAD_BYTES, is_tunnel ? "CONNECT" : "GET", request->url.text,
            is_hit(line) ? "HIER_NONE/-" : "HIER_DIRECT/203.0.113.1", type_of(request));
    if (!is_tunnel)
        print_heads(request, out);
    fputc('\n', out);
}

static void run_until(struct isp *isp, int64_t until_ms, FILE *out)
{
    while (heap_least_key(&isp->due) < until_ms) {
        uint32_t slot = heap_pop(&isp->due);
        struct line *line = &isp->lines[slot];
        if (!line->tag && line->request.start_ms < isp->options->length_ms) {
            start(isp, line);
            heap_set(&isp->due, slot, line->request.start_ms + line->duration_ms);
            continue;
        }
        if (line->tag)
            print(isp, line, out);
        line->next_spare = isp->spare;
        isp->spare = slot;
    }
}

/* A log of less than a day keeps to the mean, so that its rate is the one asked for. */
static double rate_at(const struct isp_options *options, double now_ms)
{
    double turn = 2 * M_PI * (now_ms / DAY_MS - BUSIEST_HOUR / 24.0);
    return options->rate * (1 + (options->length_ms >= DAY_MS) * DAILY_SWING * cos(turn));
}

bool isp_write(const struct isp_options *options, FILE *out)
{
    struct isp isp = {.options = options,
                      .copies = DIRECT_TABLE_OF(struct stored, key, COPY_SLOTS)};
    struct web *web = &isp.web;
    *web = (struct web){.seed = hash_mix(options->seed + 1),
                        .random = options->seed,
                        .sites = options->sites,
                        .take = take_request,
                        .context = &isp};
    uint64_t visits = 0;
    for (double now_ms = 0; now_ms < (double)options->length_ms && !ferror(out);) {
        run_until(&isp, (int64_t)now_ms, out);
        web_visit(web, (uint32_t)(random_share(&web->random) * options->users), (int64_t)now_ms);
        double visit_requests = (double)isp.requests / (double)++visits;
        now_ms -=
            log1p(-random_share(&web->random)) * 1000 * visit_requests / rate_at(options, now_ms);
    }
    run_until(&isp, INT64_MAX, out);
    heap_free(&isp.due);
    free(isp.lines);
    direct_table_free(&isp.copies);
    return !ferror(out);
}
