/* Has Squid fetch the whole of a file that several clients take in ranges, since it stores no
 * range. */
#include "engine/source/guess.h"

#include "base/alloc.h"

#include <stdlib.h>

enum {
    FILL_SLOTS = 1024,
    MEMORY_S = 3600 /* of a file's last range */
};

/* Where to begin: the source's own record corrects them. */
#define FILL_ODDS 0.8F

struct ranged_file {
    uint32_t object;
    uint32_t client; /* some bits of the hash of the last that missed */
    uint32_t missed_s;
    bool shared;
};

/* A zeroed one is empty. A newer file takes an older one's slot. */
struct fill {
    struct ranged_file files[FILL_SLOTS];
};

/* True once two clients have missed ranges of the file. */
static bool note_miss(struct fill *fill, uint32_t object, uint32_t client, uint32_t now_s)
{
    struct ranged_file *file = &fill->files[object_slot(object) % FILL_SLOTS];
    bool shared = file->object == object && now_s - file->missed_s < MEMORY_S &&
                  (file->shared || file->client != client);
    *file = (struct ranged_file){object, client, now_s, shared};
    return shared;
}

static void note_reply(void *state, struct guesser *guesser, const struct visit *visit,
                       const struct noted_reply *noted)
{
    const struct reply_event *reply = noted->event;
    const struct model *model = guesser->squid->model;
    const struct reply_facts *facts = &reply->facts;
    if (facts->status != 206 || reply->result != RESULT_MISS || !facts->storable || !facts->size ||
        facts->vary & VARY_OTHER || facts->size > model->settings->fetch_max_object_size ||
        !note_miss(state, noted->object, (uint32_t)visit->key, model_now_s(model)))
        return;

    struct object whole = {.profile = visit->profile};
    object_learn_reply(&whole, facts, facts->size);
    guess_offer(
        guesser, reply->request.url, &whole,
        (struct offer){.profile = visit->profile, .odds = FILL_ODDS, .source = SOURCE_FILL});
}

static void *create(struct guesser *guesser)
{
    (void)guesser;
    return alloc_zeroed(1, sizeof(struct fill));
}

static size_t memory(const void *state)
{
    (void)state;
    return sizeof(struct fill);
}

const struct source_code source_fill = {
    .ingredient = INGREDIENT_FILL,
    .create = create,
    .destroy = free,
    .memory = memory,
    .note_reply = note_reply,
};
