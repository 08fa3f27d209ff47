#include "engine/source/video/viewers.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "engine/source/guess.h"

enum {
    MOST_CURSORS = 8,
    MOST_AHEAD = 6,
    MOST_STEPS = 3 * MOST_AHEAD, /* each segment may come with a key and a map */
    MOST_SKIPPED = 2,            /* entries by which a viewer may jump, and not be seeking */
    MOST_JUMPS = 2,              /* in a row, beyond which it is winding or searching */
    SAMPLES = 4,                 /* earlier segments, from which the next are judged */
    TRIAL_SEGMENTS = 3,
    TRIAL_MS = 10 * 1000,
    OVERDUE_MS = 10 * 1000,  /* after which nothing more is offered */
    SILENCE_MS = 120 * 1000, /* a player with a full buffer pauses for up to a minute */
    LEAST_FETCH_MS = 100,    /* our own delays */
    DUE_GRAIN_MS = 100,
};

/* By which a path must be faster than the best rendition, for the sound and for our own error. */
#define HEADROOM 1.2

/* A position in one rendition. A zeroed one is vacant. */
struct cursor {
    uint64_t url_key;  /* of the latest segment; unlike its place, this outlasts a playlist */
    uint64_t next_key; /* of the segment after it; 0 if none was listed */
    uint64_t rendition;
    int64_t active_ms;
    uint32_t streak; /* segments in a row */
    uint32_t pause_ms;
    uint32_t position;
    bool on_trial; /* the player has opened other renditions too, and may not keep this one */
};

/* One visit's part in one choice of renditions. It has several cursors after a seek or a switch,
 * and when people who look alike watch the same thing. */
struct viewer {
    uint64_t key;
    struct list_node listed;
    uint64_t visit;
    uint64_t load; /* of the playlist that it used last */
    int64_t active_ms;
    int64_t due_ms; /* 0 if it waits for no playlist to grow */
    uint32_t profile;
    uint32_t basis;    /* the latest segment that it was given */
    uint8_t latest;    /* of the cursors */
    uint8_t jumps;     /* moves in a row that were not to the next segment */
    bool is_held_back; /* its path is too slow */
    struct throughput throughput;
    struct cursor cursors[MOST_CURSORS];
};

/* What the next segments are taken to be like. */
struct basis {
    struct object facts;
    uint64_t origin_key;
    double mean_size;
};

void viewers_init(struct viewers *viewers, struct loads *loads, size_t most_bytes)
{
    *viewers = (struct viewers){
        .context = loads->context,
        .playlists = loads->playlists,
        .loads = loads,
        .most = MIN_OF(most_bytes / sizeof(struct viewer) + 1, TABLE_MOST_RECORDS),
        .due_ms = INT64_MAX,
    };
    table_init(&viewers->table, sizeof(struct viewer));
    paths_init(&viewers->paths);
}

void viewers_free(struct viewers *viewers)
{
    table_free(&viewers->table);
    paths_free(&viewers->paths);
}

size_t viewers_memory(const struct viewers *viewers)
{
    return table_memory(&viewers->table) + paths_memory(&viewers->paths);
}

static uint64_t key_of(const struct viewing *viewing, struct place place)
{
    return hash_mix(viewing->visit ^ place_rendition(place)->choice);
}

/* Twice its slot, since numbered runs have the odd numbers. */
static uint32_t run_of(const struct viewers *viewers, const struct viewer *viewer)
{
    return 2 * table_find(&viewers->table, viewer->key);
}

/* The odds of one more segment, after so many in a row. */
static float odds_after(const struct viewers *viewers, uint32_t streak)
{
    static const float prior[STREAK_CLASSES] = {0.8F,  0.85F, 0.9F,  0.93F,
                                                0.95F, 0.95F, 0.95F, 0.97F};
    return streaks_odds(&viewers->streaks, streak - 1, prior);
}

static void end_cursor(struct viewers *viewers, struct cursor *cursor)
{
    if (cursor->streak && !cursor->on_trial)
        streaks_learn(&viewers->streaks, cursor->streak - 1, false);
    *cursor = (struct cursor){0};
}

static struct viewer *longest_silent(const struct viewers *viewers)
{
    return LIST_ITEM(viewers->by_activity.first, struct viewer, listed);
}

static void end_viewer(struct viewers *viewers, struct viewer *viewer)
{
    for (size_t i = 0; i < MOST_CURSORS; i++)
        end_cursor(viewers, &viewer->cursors[i]);
    source_drop_run(viewers->context, run_of(viewers, viewer));
    list_remove(&viewers->by_activity, &viewer->listed);
    table_remove(&viewers->table, table_find(&viewers->table, viewer->key));
}

static struct viewer *obtain_viewer(struct viewers *viewers, uint64_t key)
{
    struct viewer *viewer = table_get(&viewers->table, key);
    if (viewer) {
        list_move_to_end(&viewers->by_activity, &viewer->listed);
        return viewer;
    }
    if (viewers->table.count >= viewers->most) {
        end_viewer(viewers, longest_silent(viewers));
        counter_add(viewers->context->counters, COUNT_VIDEO_SHED, 1);
    }
    viewer = table_obtain(&viewers->table, key);
    list_append(&viewers->by_activity, &viewer->listed);
    return viewer;
}

static struct cursor *cursor_at(struct viewer *viewer, const struct entry *entry)
{
    for (size_t i = 0; i < MOST_CURSORS; i++)
        if (viewer->cursors[i].streak && viewer->cursors[i].url_key == entry->url_key)
            return &viewer->cursors[i];
    return NULL;
}

/* A live playlist may have dropped the segment before this one already. */
static struct cursor *cursor_awaiting(struct viewer *viewer, const struct entry *entry)
{
    for (size_t i = 0; i < MOST_CURSORS; i++)
        if (viewer->cursors[i].next_key == entry->url_key)
            return &viewer->cursors[i];
    return NULL;
}

static uint64_t next_segment_key(struct place place)
{
    for (uint32_t steps = 0; steps <= MOST_SKIPPED && place_advance(&place); steps++)
        if (place.entry->kind == REFERENCE_SEGMENT)
            return place.entry->url_key;
    return 0;
}

/* The nearest cursor just before the place. */
static struct cursor *cursor_before(struct viewer *viewer, struct place place)
{
    struct cursor *cursor = NULL;
    for (uint32_t back = 1; !cursor && back <= MIN_OF(place_position(place), MOST_SKIPPED + 1);
         back++)
        cursor = cursor_at(viewer, place.entry - back);
    return cursor;
}

static bool skips_segment(const struct cursor *cursor, struct place place)
{
    const struct entry *entry = place.entry - 1;
    while (entry->url_key != cursor->url_key && entry->kind != REFERENCE_SEGMENT)
        entry--;
    return entry->url_key != cursor->url_key;
}

/* A retry, or one of two requests that were sent together and overtook each other. */
static bool has_just_passed(struct viewer *viewer, struct place place)
{
    return cursor_at(viewer, place.entry) ||
           (place_advance(&place) && cursor_at(viewer, place.entry));
}

/* The viewer has begun, sought or switched, so what was queued for it is of no more use. */
static struct cursor *begin_cursor(struct viewers *viewers, struct viewer *viewer)
{
    struct cursor *oldest = viewer->cursors;
    for (size_t i = 1; i < MOST_CURSORS; i++)
        if (viewer->cursors[i].active_ms < oldest->active_ms)
            oldest = &viewer->cursors[i];
    end_cursor(viewers, oldest);
    source_drop_run(viewers->context, run_of(viewers, viewer));
    return oldest;
}

/* Some players sample the start of every rendition. The one that they keep is the first to get
 * further than the others. */
static void judge_trial(struct viewer *viewer, struct cursor *moved)
{
    moved->on_trial = false;
    for (size_t i = 0; i < MOST_CURSORS && moved->streak <= TRIAL_SEGMENTS; i++) {
        struct cursor *other = &viewer->cursors[i];
        if (!other->streak || other->streak > TRIAL_SEGMENTS ||
            other->rendition == moved->rendition || moved->active_ms - other->active_ms > TRIAL_MS)
            continue;
        other->on_trial = true;
        moved->on_trial |= other->position >= moved->position;
    }
}

void viewers_move(struct viewers *viewers, const struct viewing *viewing, struct place place)
{
    struct viewer *viewer = obtain_viewer(viewers, key_of(viewing, place));
    viewer->visit = viewing->visit;
    viewer->load = place.playlist->load;
    viewer->active_ms = viewing->time_ms;
    viewer->profile = viewing->profile;
    struct cursor *awaiting = cursor_awaiting(viewer, place.entry);
    struct cursor *cursor = awaiting ? awaiting : cursor_before(viewer, place);
    bool jumps = !awaiting && (!cursor || skips_segment(cursor, place));
    if (cursor) {
        streaks_learn(&viewers->streaks, cursor->streak - 1, true);
        int64_t pause_ms = MIN_OF(MAX_OF(viewing->time_ms - cursor->active_ms, 0), SILENCE_MS);
        cursor->pause_ms = pace_follow(cursor->pause_ms, (uint32_t)pause_ms);
    } else if (has_just_passed(viewer, place)) {
        return;
    } else {
        cursor = begin_cursor(viewers, viewer);
        cursor->pause_ms = MIN_OF(place.entry->duration_ms, SILENCE_MS);
    }
    cursor->url_key = place.entry->url_key;
    cursor->next_key = next_segment_key(place);
    cursor->rendition = place_rendition(place)->key;
    cursor->position = place_position(place);
    cursor->active_ms = viewing->time_ms;
    cursor->streak += cursor->streak < UINT16_MAX;
    viewer->jumps = (uint8_t)(jumps ? MIN_OF(viewer->jumps, MOST_JUMPS) + 1 : 0);
    viewer->latest = (uint8_t)(cursor - viewer->cursors);
    judge_trial(viewer, cursor);
}

/* The latest segment that has had a reply, but as large and as slow as any of late.
 * False if there is none, or the rules forbid it. */
static bool find_basis(const struct viewers *viewers, const struct viewer *viewer,
                       struct place place, struct basis *basis)
{
    struct source_context *context = viewers->context;
    const struct objects *objects = &context->model->objects;
    const struct object *latest = NULL;
    uint32_t size = 0;
    uint32_t count = 0;
    double sum = 0;
    uint16_t fetch_ms = 0;
    for (uint32_t back = 0; back <= MIN_OF(place_position(place), SAMPLES); back++) {
        struct place earlier = {place.playlist, place.entry - back};
        const struct object *object =
            earlier.entry->kind == REFERENCE_SEGMENT
                ? objects_get(objects, objects_find(objects, place_spell(earlier, &context->url)))
                : NULL;
        if (!object || !(object->flags & OBJECT_KNOWN))
            continue;
        latest = latest ? latest : object;
        size = MAX_OF(size, object->size);
        sum += object->size;
        count++;
        fetch_ms = MAX_OF(fetch_ms, object->fetch_ms);
    }
    latest = latest ? latest : objects_get(objects, viewer->basis);
    if (!guess_may_borrow(context, latest, SOURCE_PLAYLIST))
        return false;
    *basis = (struct basis){*latest, hash_span(objects_origin(objects, latest), objects->seed),
                            count ? sum / count : latest->size};
    basis->facts.size = MAX_OF(size, latest->size);
    basis->facts.fetch_ms = MAX_OF(fetch_ms, latest->fetch_ms);
    return true;
}

/* Has the viewer led again at that time, unless it is 0. */
static void wait_until(struct viewers *viewers, struct viewer *viewer, int64_t due_ms)
{
    if (!due_ms)
        return;
    viewer->due_ms = due_ms + DUE_GRAIN_MS - due_ms % DUE_GRAIN_MS;
    viewers->due_ms = MIN_OF(viewers->due_ms, viewer->due_ms);
}

/* False if nothing from this entry on can be offered now. */
static bool offer_entry(struct viewers *viewers, struct place place, const struct basis *basis,
                        struct offer offer)
{
    struct source_context *context = viewers->context;
    struct span url = place_spell(place, &context->url);
    struct url parts;
    /* Another server, such as that of an advertisement, has shown us no reply yet. */
    if (!url_parse(url, &parts) ||
        hash_span(parts.origin, context->model->objects.seed) != basis->origin_key)
        return false;
    bool is_complete = place_is_complete(place, context->model->now_ms);
    offer.evidence = is_complete ? EVIDENCE_LISTED : EVIDENCE_NONE;
    guess_offer(context, url, &basis->facts, offer);
    return is_complete;
}

static bool may_lead(const struct cursor *cursor, struct place place, int64_t now_ms)
{
    return place.entry && !cursor->on_trial && !place.playlist->renames &&
           now_ms >= place.playlist->rests_until_ms &&
           now_ms - cursor->active_ms <= OVERDUE_MS + 2LL * place.entry->duration_ms;
}

/* A player judges its path by how fast segments arrive, so hits send it to the best rendition. If
 * the path cannot carry that, it stalls and falls back, again and again. */
static bool is_path_too_slow(struct viewers *viewers, const struct viewer *viewer,
                             struct place place, const struct basis *basis)
{
    struct throughput throughput = viewer->throughput;
    if (throughput.bytes == 0)
        throughput_note(&throughput, &viewers->paths,
                        &(struct delivery){.origin = basis->origin_key,
                                           .bytes = basis->facts.size,
                                           .ended_ms = basis->facts.fetch_ms});
    double needed = HEADROOM * place_rendition(place)->top_bandwidth;
    if (needed == 0 && place.entry->duration_ms)
        needed = 8000.0 * basis->mean_size / place.entry->duration_ms;
    return paths_judge(&viewers->paths, hash_mix(viewer->visit ^ basis->origin_key), viewer->key,
                       throughput_bits_per_s(&throughput) < needed,
                       viewers->context->model->now_ms);
}

static void lead_viewer(struct viewers *viewers, struct viewer *viewer)
{
    const struct cursor *cursor = &viewer->cursors[viewer->latest];
    struct place place = playlists_find(viewers->playlists, cursor->url_key);
    struct basis basis;
    viewer->due_ms = 0;
    if (viewer->jumps > MOST_JUMPS || !may_lead(cursor, place, viewers->context->model->now_ms) ||
        !find_basis(viewers, viewer, place, &basis))
        return;
    viewer->is_held_back = is_path_too_slow(viewers, viewer, place, &basis);
    if (viewer->is_held_back) {
        source_drop_run(viewers->context, run_of(viewers, viewer));
        return;
    }

    uint32_t ahead = pace_ahead(MAX_OF(basis.facts.fetch_ms, LEAST_FETCH_MS), cursor->pause_ms);
    /* Players begin with a burst, which says little of their pace. */
    ahead = MIN_OF(ahead, MIN_OF(MAX_OF(cursor->streak - 1, 1), MOST_AHEAD));
    struct offer offer = {
        .profile = viewer->profile,
        .odds = odds_after(viewers, cursor->streak),
        .source = SOURCE_PLAYLIST,
        .run = run_of(viewers, viewer),
    };
    uint32_t segments = 0;
    for (uint32_t steps = 0; segments < ahead && steps < MOST_STEPS; steps++) {
        offer.wanted_in_ms += MIN_OF(place.entry->duration_ms, SILENCE_MS);
        if (!place_advance(&place)) {
            if (!segments)
                wait_until(viewers, viewer,
                           loads_poll(viewers->loads, place.playlist, place.entry->duration_ms));
            return;
        }
        if (!entry_is_fetchable(place.entry->kind, place.entry->ranged))
            continue;
        if (!offer_entry(viewers, place, &basis, offer))
            return;
        if (place.entry->kind == REFERENCE_SEGMENT)
            offer.odds *= odds_after(viewers, cursor->streak + ++segments);
    }
}

/* A miss is slowed by the viewer's own line too, so it counts only while there are no prefetches.
 */
void viewers_note_miss(struct viewers *viewers, const struct viewing *viewing, struct place place,
                       const struct delivery *delivery)
{
    struct viewer *viewer = table_get(&viewers->table, key_of(viewing, place));
    if (viewer && (viewer->is_held_back || viewer->throughput.bytes == 0))
        throughput_note(&viewer->throughput, &viewers->paths, delivery);
    counter_add(viewers->context->counters, COUNT_VIDEO_SLOW_PATH, viewer && viewer->is_held_back);
}

void viewers_note_prefetch(struct viewers *viewers, uint32_t run, const struct delivery *delivery)
{
    struct viewer *viewer = table_peek(&viewers->table, run / 2);
    if (viewer)
        throughput_note(&viewer->throughput, &viewers->paths, delivery);
}

void viewers_lead(struct viewers *viewers, const struct viewing *viewing, struct place place)
{
    struct viewer *viewer = table_get(&viewers->table, key_of(viewing, place));
    const struct object *object = objects_get(&viewers->context->model->objects, viewing->object);
    if (!viewer)
        return;
    if (object && object->flags & OBJECT_KNOWN)
        viewer->basis = viewing->object;
    lead_viewer(viewers, viewer);
}

void viewers_lead_all(struct viewers *viewers, const struct playlist *playlist)
{
    for (struct list_node *node = viewers->by_activity.first; node; node = node->next) {
        struct viewer *viewer = LIST_ITEM(node, struct viewer, listed);
        if (viewer->load == playlist->load)
            lead_viewer(viewers, viewer);
    }
}

void viewers_tick(struct viewers *viewers)
{
    int64_t now_ms = viewers->context->model->now_ms;
    for (struct viewer *old;
         (old = longest_silent(viewers)) && now_ms - old->active_ms >= SILENCE_MS;)
        end_viewer(viewers, old);
    counter_set(viewers->context->counters, COUNT_VIDEO_VIEWERS, viewers->table.count);
    if (now_ms < viewers->due_ms)
        return;
    viewers->due_ms = INT64_MAX;
    for (struct list_node *node = viewers->by_activity.first; node; node = node->next) {
        struct viewer *viewer = LIST_ITEM(node, struct viewer, listed);
        if (viewer->due_ms && viewer->due_ms <= now_ms)
            lead_viewer(viewers, viewer);
        else if (viewer->due_ms)
            viewers->due_ms = MIN_OF(viewers->due_ms, viewer->due_ms);
    }
}
