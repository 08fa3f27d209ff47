/* Follows a reply's Link header, where it says what the client will want from the same origin. */
#include "engine/source/guess.h"

#include "wire/http/link_header.h"

enum {
    MOST_READ = 64, /* links, of one reply */
    MOST_FOLLOWED = 16,
};

/* Where to begin: the source's own record corrects them. */
static float odds_of(const struct web_link *link)
{
    if (link->anchored)
        return 0;
    if (web_link_has_relation(link, SPAN("preload")))
        return 0.8F;
    if (web_link_has_relation(link, SPAN("prefetch")) || web_link_has_relation(link, SPAN("next")))
        return 0.6F;
    return 0;
}

/* A page says little of what it links to. The target is taken to be of the usual size, and to vary
 * on its encoding, as most text does. What a client would send as Accept or Origin is unknown. */
static struct object imagine_target(const struct squid_state *squid, const struct object *page)
{
    double usual_size = squid->holdings.residency.mean_size;
    return (struct object){
        .size = (uint32_t)fmin(usual_size >= 1 ? usual_size : page->size,
                               (double)squid->settings->fetch_max_object_size),
        .lifetime_s = page->lifetime_s,
        .vary = (uint8_t)((page->vary & ~(1U << VARY_ACCEPT | 1U << VARY_ORIGIN)) |
                          1U << VARY_ACCEPT_ENCODING),
    };
}

/* Only a user's request can show which of the target's variants is wanted. */
static bool variant_is_unknown(const struct objects *objects, struct span url)
{
    const struct object *known = objects_get(objects, objects_find(objects, url));
    return known && known->vary & 1U << VARY_ACCEPT && known->popularity == 0;
}

static void note_reply(void *state, struct guesser *guesser, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    (void)state;
    const struct objects *objects = &guesser->squid->model->objects;
    const struct object *page = objects_get(objects, noted->object);
    struct url base;
    if (!reply->facts.links.length || !reply->facts.storable || reply->facts.vary & VARY_OTHER ||
        !guess_may_borrow(guesser, page, SOURCE_LINK_HEADER) ||
        !url_parse(reply->request.url, &base))
        return;

    struct object target = imagine_target(guesser->squid, page);
    struct span rest = reply->facts.links;
    struct web_link link;
    for (int read = 0, followed = 0;
         read < MOST_READ && followed < MOST_FOLLOWED && link_header_next(&rest, &link); read++) {
        struct offer offer = {
            .profile = visit->profile, .odds = odds_of(&link), .source = SOURCE_LINK_HEADER};
        if (offer.odds == 0 || !web_link_resolve(&link, &base, &guesser->url))
            continue;
        struct span url = buffer_span(&guesser->url);
        if (span_equal(url, reply->request.url) || variant_is_unknown(objects, url))
            continue;
        guess_offer(guesser, url, &target, offer);
        followed++;
    }
}

const struct source_code source_link_header = {
    .ingredient = INGREDIENT_LINKS,
    .note_reply = note_reply,
};
