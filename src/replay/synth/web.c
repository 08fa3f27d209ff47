#include "replay/synth/web.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    SITE_PAGES = 30,
    LIBRARIES = 60, /* scripts that many sites load from one host */
    TITLES = 200,
    SEGMENT_MS = 4000,
    DAY_MS = 24 * 3600 * 1000,
};

/* Shares of the visits; the rest browse. */
#define TUNNEL_SHARE 0.25
#define VIDEO_SHARE 0.04
#define ROBOT_SHARE 0.02

#define PASSING_ERROR_SHARE 0.003 /* of all requests */

static uint32_t draw_below(uint64_t *random, uint32_t limit)
{
    return (uint32_t)(random_share(random) * limit);
}

/* Popularity falls as 1 / rank. */
static uint32_t draw_popular(uint64_t *random, uint32_t count)
{
    uint32_t rank = (uint32_t)pow(count + 1.0, random_share(random));
    return MIN_OF(rank, count) - 1;
}

/* Random numbers that are the same whenever this thing is met. */
static uint64_t nature_of(const struct web *web, uint32_t site, uint32_t part)
{
    return hash_mix(web->seed ^ ((uint64_t)site << 32 | part));
}

static void describe(const struct web *web, struct web_request *request)
{
    static const uint32_t lifetimes_s[] = {300, 3600, 3600, 86400, 86400, 30 * 86400, 365 * 86400};
    static const double usual_bytes[] = {
        [WEB_PAGE] = 25e3,     [WEB_STYLE] = 12e3, [WEB_SCRIPT] = 30e3,
        [WEB_IMAGE] = 20e3,    [WEB_BEACON] = 100, [WEB_PLAYLIST] = 2e3,
        [WEB_SEGMENT] = 600e3, [WEB_ROBOTS] = 200, [WEB_TUNNEL] = 60e3};
    uint64_t nature = hash_span(span_of(request->url.text), web->seed);
    enum web_kind kind = request->kind;
    double spread = kind == WEB_SEGMENT ? 0.4 : 3;
    request->bytes = (uint64_t)(usual_bytes[kind] * exp(spread * (random_share(&nature) - 0.5)));
    request->lifetime_s = lifetimes_s[draw_below(&nature, COUNT_OF(lifetimes_s))];
    if (kind == WEB_PAGE)
        request->lifetime_s = random_share(&nature) < 0.7 ? 0 : 300;
    else if (kind == WEB_BEACON || kind == WEB_TUNNEL)
        request->lifetime_s = 0;
    else if (kind == WEB_PLAYLIST || kind == WEB_SEGMENT)
        request->lifetime_s = 86400;
    request->varies = kind < WEB_IMAGE || (kind == WEB_IMAGE && random_share(&nature) < 0.2);
    request->status = kind == WEB_IMAGE && random_share(&nature) < 0.01 ? 404 : 200;
}

/* Sends a request like `model`, and returns its URL. */
__attribute__((format(printf, 4, 5))) static struct web_url
send_request(struct web *web, struct web_request model, enum web_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(model.url.text, sizeof model.url.text, format, arguments);
    va_end(arguments);
    model.kind = (uint8_t)kind;
    describe(web, &model);
    if (random_share(&web->random) < PASSING_ERROR_SHARE)
        model.status = 503;
    model.conditional &= model.lifetime_s > 0;
    web->take(web->context, &model);
    return model.url;
}

static struct web_url send_page(struct web *web, struct web_request model, uint32_t site,
                                uint32_t page)
{
    return send_request(web, model, WEB_PAGE, "https://www.site%u.example/%" PRIx64 ".html", site,
                        nature_of(web, site, page + 1) >> 24);
}

/* Those that all pages of a site load. A browser asks for them once in a visit. */
static void load_site_objects(struct web *web, struct web_request model, uint32_t site)
{
    static const char *const endings[] = {
        [WEB_STYLE] = "css", [WEB_SCRIPT] = "js", [WEB_IMAGE] = "png"};
    uint64_t nature = nature_of(web, site, 0);
    model.conditional = random_share(&web->random) < 0.15;
    for (uint32_t left = 6 + draw_below(&nature, 14); left; left--) {
        enum web_kind kind = (enum web_kind)(WEB_STYLE + draw_below(&nature, 3));
        model.start_ms += draw_below(&web->random, 30);
        send_request(web, model, kind, "https://static.site%u.example/%" PRIx64 ".%s", site,
                     random_next(&nature) >> 24, endings[kind]);
    }
    uint32_t library = draw_popular(&nature, LIBRARIES);
    for (uint32_t left = 1 + draw_below(&nature, 4); left; left--, library += 7)
        send_request(web, model, WEB_SCRIPT, "https://libraries.example/%" PRIx64 ".js",
                     nature_of(web, UINT32_MAX, library % LIBRARIES) >> 24);
}

static void load_page_objects(struct web *web, struct web_request model, uint32_t site,
                              uint32_t page)
{
    uint64_t nature = nature_of(web, site, page + 1);
    /* Every fifth site has new pictures each day. */
    uint64_t edition = site % 5 == 2 ? (uint64_t)(model.start_ms / DAY_MS) : 0;
    for (uint32_t left = 3 + draw_below(&nature, 8); left; left--) {
        model.start_ms += draw_below(&web->random, 80);
        send_request(web, model, WEB_IMAGE, "https://images%u.example/%" PRIx64 ".jpg", site % 16,
                     hash_mix(random_next(&nature) + edition) >> 24);
    }
    for (uint32_t left = 1 + draw_below(&web->random, 3); left; left--) {
        model.start_ms += draw_below(&web->random, 400);
        send_request(web, model, WEB_BEACON, "https://count%u.example/event?id=%" PRIx64, left,
                     random_next(&web->random));
    }
}

static void browse(struct web *web, struct web_request model)
{
    uint32_t site = draw_popular(&web->random, web->sites);
    uint32_t page = draw_popular(&web->random, SITE_PAGES);
    for (bool first = true; first || random_share(&web->random) < 0.65; first = false) {
        model.referrer = send_page(web, model, site, page);
        model.start_ms += 250 + draw_below(&web->random, 300);
        if (first)
            load_site_objects(web, model, site);
        load_page_objects(web, model, site, page);
        model.start_ms += 3000 + draw_below(&web->random, 30000);
        page = random_share(&web->random) < 0.5
                   ? (uint32_t)(nature_of(web, site, page + 1) % SITE_PAGES)
                   : draw_popular(&web->random, SITE_PAGES);
    }
}

static void watch(struct web *web, struct web_request model)
{
    uint32_t title = draw_popular(&web->random, TITLES);
    uint64_t name = nature_of(web, UINT32_MAX - 1, title) >> 24;
    send_request(web, model, WEB_PLAYLIST, "https://video.example/%" PRIx64 "/index.m3u8", name);
    for (uint32_t segment = 0, count = 5 + draw_below(&web->random, 60); segment < count;
         segment++) {
        model.start_ms += segment < 3 ? 500 : SEGMENT_MS;
        send_request(web, model, WEB_SEGMENT, "https://video.example/%" PRIx64 "/segment-%u.ts",
                     name, segment);
    }
}

static void crawl(struct web *web, struct web_request model)
{
    uint32_t site = draw_below(&web->random, web->sites);
    model.robot = true;
    send_request(web, model, WEB_ROBOTS, "https://www.site%u.example/robots.txt", site);
    for (uint32_t page = 0; page < SITE_PAGES; page++) {
        model.start_ms += 1000;
        send_page(web, model, site, page);
    }
}

static void tunnel(struct web *web, struct web_request model)
{
    for (uint32_t left = 1 + draw_below(&web->random, 12); left; left--) {
        model.start_ms += draw_below(&web->random, 2000);
        send_request(web, model, WEB_TUNNEL, "secure%u.example:443",
                     draw_popular(&web->random, web->sites));
    }
}

void web_visit(struct web *web, uint32_t user, int64_t start_ms)
{
    struct web_request model = {.start_ms = start_ms, .user = user};
    double share = random_share(&web->random);
    if (share < TUNNEL_SHARE)
        tunnel(web, model);
    else if (share < TUNNEL_SHARE + VIDEO_SHARE)
        watch(web, model);
    else if (share < TUNNEL_SHARE + VIDEO_SHARE + ROBOT_SHARE)
        crawl(web, model);
    else
        browse(web, model);
}
