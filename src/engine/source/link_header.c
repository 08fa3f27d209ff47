/* Follows a reply's Link header, where it says what the client will want from the same origin. */
#include "engine/source/guess.h"

#include "wire/http/link_header.h"
#include "wire/read/resolve.h"

enum {
    MOST_READ = 64, /* links, of one reply */
    MOST_FOLLOWED = 16,
};

/* Where to begin: the source's own record corrects them. */
static float odds_of(const struct web_link *link)
{
    if (link->anchored)
        return 0;
    if (web_link_has_relation(link, SPAN("preload")) ||
        web_link_has_relation(link, SPAN("modulepreload")))
        return 0.8F;
    if (web_link_has_relation(link, SPAN("prefetch")) || web_link_has_relation(link, SPAN("next")))
        return 0.6F;
    return 0;
}

/* A page may be private, and still name what all its readers share. Whether a target is storable,
 * its own reply will show. */
static bool may_follow(const struct source_context *context, const struct object *page)
{
    if (!page)
        return false;
    struct object assumed = *page;
    object_set_flag(&assumed, OBJECT_STORABLE, true);
    assumed.vary = 0;
    return guess_may_read(context, &assumed);
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    (void)state;
    const struct objects *objects = &context->model->objects;
    const struct object *page = objects_get(objects, noted->object);
    if (!reply->facts.links.length || !may_follow(context, page))
        return;

    struct span rest = reply->facts.links;
    struct web_link link;
    for (int read = 0, followed = 0;
         read < MOST_READ && followed < MOST_FOLLOWED && link_header_next(&rest, &link); read++) {
        struct offer offer = {
            .profile = visit->profile, .odds = odds_of(&link), .source = SOURCE_LINK_HEADER};
        if (offer.odds == 0 ||
            !url_resolve_within(reply->request.url, link.reference, &context->url))
            continue;
        struct span url = buffer_span(&context->url);
        if (span_equal(url, reply->request.url))
            continue;
        guess_offer_named(context, url, page, false, offer);
        followed++;
    }
}

const struct source_code source_link_header = {
    .ingredient = INGREDIENT_LINKS,
    .note_reply = note_reply,
};
