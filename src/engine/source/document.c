/* First visits. A page that a user has is read for what its author says comes next. Its objects
 * are left to the browser, which has found them already. A page or style sheet that we have
 * prefetched is read for its objects, so that the whole of it is there before the user is.
 *
 * Only a user's request leads on to another page, so this never crawls. */
#include "engine/source/guess.h"

#include "base/alloc.h"
#include "base/containers/direct_table.h"
#include "base/hash.h"
#include "engine/source/hint_yield.h"

#include <stdlib.h>

enum {
    NOTE_SLOTS = 4096,
    NOTE_MOST_BYTES = 1024,
    REREAD_S = 60, /* at least, before a page that may have changed is read again */
    NOTE_LIFE_S = 3600,
    MOST_HINTS = 8,     /* of one page */
    MOST_OBJECTS = 100, /* of one page or style sheet */
    ODDS_SCALE = 1000,  /* a read's tag holds the odds of its document, and 0 for a user's own */
};

/* Where to begin: the source's own record corrects them. */
#define HINT_ODDS 0.65F
#define OBJECT_ODDS 0.95F
#define USED_OF_DECLARED 2.0F /* about how many a page uses, at most */
#define LEAST_ODDS 0.1F

/* What a page was found to lead to, so that a popular one is not read for every request. */
struct note {
    uint32_t page;
    uint32_t size;
    uint32_t read_s;
    char *hints; /* a URL on each line; NULL for none */
};

struct notes {
    struct direct_table table;
    size_t text_bytes;
    struct hint_yield yield;
};

static void set_hints(struct notes *notes, struct note *note, struct span hints)
{
    notes->text_bytes -= span_of(note->hints).length;
    free(note->hints);
    note->hints = hints.length ? span_copy(hints) : NULL;
    notes->text_bytes += hints.length;
}

static struct note *find_note(const struct notes *notes, const struct model *model, uint32_t page)
{
    struct note *note = direct_table_get(&notes->table, object_id_key(page));
    return note && model_now_s(model) - note->read_s < NOTE_LIFE_S ? note : NULL;
}

static struct note *begin_note(struct notes *notes, const struct model *model, uint32_t page)
{
    set_hints(notes, direct_table_slot(&notes->table, object_id_key(page)), (struct span){0});
    struct note *note = direct_table_replace(&notes->table, object_id_key(page));
    note->size = objects_get(&model->objects, page)->size;
    note->read_s = model_now_s(model);
    return note;
}

static bool ask_to_read(struct source_context *context, const struct object *document,
                        struct read_ask read)
{
    struct url_text room;
    if (!document)
        return false;
    read.url = span_of(objects_url(&context->model->objects, document, &room));
    read.vary = document->vary;
    return source_read_document(context, SOURCE_DOCUMENT, &read);
}

static void offer_hints(struct source_context *context, const struct note *note, uint32_t profile)
{
    const struct object *page = objects_get(&context->model->objects, note->page);
    if (!note->hints || !guess_may_read(context, page))
        return;
    for (struct span rest = span_of(note->hints); rest.length;)
        guess_offer_named(
            context, span_cut(&rest, '\n'), page, false,
            (struct offer){.profile = profile, .odds = HINT_ODDS, .source = SOURCE_DOCUMENT});
}

static void note_request(void *state, struct source_context *context,
                         const struct sighting *sighting, const struct request_event *request)
{
    (void)request;
    const struct note *note = find_note(state, context->model, sighting->object);
    if (note)
        offer_hints(context, note, sighting->visit->profile);
}

static uint64_t site_of(const struct model *model, struct span text)
{
    struct url url = {0};
    url_parse(text, &url);
    return hash_span(url.host, model->seed);
}

static void note_reply(void *state, struct source_context *context, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct model *model = context->model;
    const struct reply_event *reply = noted->event;
    const struct object *page = objects_get(&model->objects, noted->object);
    if (!page || !(page->flags & OBJECT_PAGE) || reply->aborted || reply->request.ranged ||
        reply->request.destination == DESTINATION_EMBEDDED)
        return;
    const struct note *note = find_note(state, model, noted->object);
    bool is_new =
        !note || (reply->result == RESULT_MISS &&
                  (page->size != note->size || model_now_s(model) - note->read_s >= REREAD_S));
    struct hint_yield *yield = &((struct notes *)state)->yield;
    if (is_new && context->can_read &&
        hint_yield_is_worth_a_read(yield, site_of(model, reply->request.url)) &&
        ask_to_read(context, page,
                    (struct read_ask){.kind = DOCUMENT_HTML, .profile = visit->profile}))
        begin_note(state, model, noted->object);
}

static void note_answer(void *state, struct source_context *context,
                        const struct noted_answer *noted)
{
    (void)state;
    const struct answer *answer = noted->answer;
    enum source source = noted->offer.source;
    bool is_html = answer->facts.media == MEDIA_HTML;
    /* What the operator asks for is all that is wanted, and a known page's objects are known. */
    if (noted->kind != ASK_FETCH || source == SOURCE_MANUAL || answer->facts.status != 200 ||
        (answer->kind != ANSWER_FETCHED && answer->kind != ANSWER_REVALIDATED) ||
        !(is_html || (answer->facts.media == MEDIA_CSS && source_has(source, TRAIT_GUESSES))) ||
        noted->offer.odds < LEAST_ODDS)
        return;
    ask_to_read(context, objects_get(&context->model->objects, noted->offer.object),
                (struct read_ask){.kind = is_html ? DOCUMENT_HTML : DOCUMENT_CSS,
                                  .profile = noted->offer.profile,
                                  .tag = (uint64_t)(fminf(noted->offer.odds, 1) * ODDS_SCALE)});
}

/* A site that is read in the clear shows nothing of whether Squid looks into HTTPS. */
static bool may_be_seen(const struct source_context *context, struct span document, struct span url)
{
    return span_starts(url, SPAN("http:")) || span_starts_nocase(document, SPAN("https:")) ||
           objects_find(&context->model->objects, url);
}

static bool has_line(struct span lines, struct span line)
{
    while (lines.length)
        if (span_equal(span_cut(&lines, '\n'), line))
            return true;
    return false;
}

static bool is_hint(const struct reference *reference, struct span page)
{
    struct url from;
    struct url to;
    if (reference->kind != REFERENCE_NEXT)
        return reference->kind == REFERENCE_HINT;
    return url_parse(page, &from) && url_parse(reference->url, &to) &&
           span_equal_nocase(from.origin, to.origin);
}

static void collect_hints(struct source_context *context, struct span page,
                          const struct document *document)
{
    struct buffer *hints = &context->url;
    buffer_clear(hints);
    for (size_t i = 0, count = 0; i < document->count && count < MOST_HINTS; i++) {
        struct span url = document->references[i].url;
        if (is_hint(&document->references[i], page) && !span_equal(url, page) &&
            hints->length + url.length < NOTE_MOST_BYTES && !has_line(buffer_span(hints), url) &&
            may_be_seen(context, page, url)) {
            buffer_printf(hints, "%.*s\n", SPAN_ARGS(url));
            count++;
        }
    }
}

static bool is_object(enum reference_kind kind)
{
    return kind <= REFERENCE_PRELOAD;
}

/* The odds that a page loads one of the `count` objects of a kind that the document names. A style
 * sheet's fonts and images are loaded only if their rules apply. */
static float odds_of(enum reference_kind kind, size_t count, enum document_kind within)
{
    if (kind == REFERENCE_FONT || (kind == REFERENCE_IMAGE && within == DOCUMENT_CSS))
        return USED_OF_DECLARED / (USED_OF_DECLARED + (float)count);
    return OBJECT_ODDS;
}

static void offer_objects(struct source_context *context, const struct read_ask *read,
                          const struct object *page, const struct document *document)
{
    size_t counts[REFERENCE_PRELOAD + 1] = {0};
    for (size_t i = 0; i < document->count; i++)
        if (is_object(document->references[i].kind))
            counts[document->references[i].kind]++;
    for (size_t i = 0, count = 0; i < document->count && count < MOST_OBJECTS; i++) {
        enum reference_kind kind = document->references[i].kind;
        struct span url = document->references[i].url;
        count += is_object(kind);
        if (!is_object(kind) || !may_be_seen(context, read->url, url))
            continue;
        struct offer offer = {
            .profile = read->profile,
            .odds = odds_of(kind, counts[kind], read->kind) * (float)read->tag / ODDS_SCALE,
            .source = SOURCE_DOCUMENT,
            .expected.contents = kind == REFERENCE_PRELOAD ? 0 : CONTENTS_BUT_HTML};
        if (offer.odds >= LEAST_ODDS)
            guess_offer_named(context, url, page,
                              kind == REFERENCE_FONT || document->references[i].is_cors, offer);
    }
}

static void note_document(void *state, struct source_context *context, const struct read_ask *read,
                          const struct read_answer *answer)
{
    const struct model *model = context->model;
    uint32_t id = objects_find(&model->objects, read->url);
    const struct object *page = objects_get(&model->objects, id);
    struct hint_yield *yield = &((struct notes *)state)->yield;
    if (answer->result != READ_DONE || !page) {
        if (!read->tag)
            hint_yield_note(yield, site_of(model, read->url), false);
        return;
    }
    if (read->kind == DOCUMENT_HTML) {
        struct note *note = begin_note(state, model, id);
        collect_hints(context, read->url, &answer->document);
        hint_yield_note(yield, site_of(model, read->url), context->url.length > 0);
        set_hints(state, note, buffer_span(&context->url));
        /* A user may have come while we were fetching or reading it. */
        if (!read->tag || (page->popularity > 0 && model_now_s(model) - page->requested_s <= 1))
            offer_hints(context, note, read->profile);
    }
    if (read->tag)
        offer_objects(context, read, page, &answer->document);
}

static void *create(struct source_context *context)
{
    (void)context;
    struct notes *notes = alloc_zeroed(1, sizeof *notes);
    notes->table = DIRECT_TABLE_OF(struct note, page, NOTE_SLOTS);
    hint_yield_init(&notes->yield);
    return notes;
}

/* Notes are quickly made again, so all go. */
static void forget(void *state, struct span domain)
{
    (void)domain;
    struct notes *notes = state;
    DIRECT_TABLE_FOR (struct note, note, &notes->table)
        set_hints(notes, note, (struct span){0});
    direct_table_free(&notes->table);
    hint_yield_free(&notes->yield);
}

static void destroy(void *state)
{
    forget(state, (struct span){0});
    free(state);
}

static size_t memory(const void *state)
{
    const struct notes *notes = state;
    return sizeof *notes + direct_table_memory(&notes->table) + notes->text_bytes +
           direct_table_memory(&notes->yield.sites);
}

const struct source_code source_document = {
    .ingredient = INGREDIENT_DOCUMENTS,
    .create = create,
    .destroy = destroy,
    .memory = memory,
    .note_request = note_request,
    .note_reply = note_reply,
    .note_answer = note_answer,
    .note_document = note_document,
    .forget = forget,
};
