#include "engine/guess/fill.h"

enum {
    MEMORY_S = 3600 /* of a file's last range */
};

/* Where to begin: the source's own record corrects them. */
#define FILL_ODDS 0.8F

/* True once two clients have missed ranges of the file. */
static bool note_miss(struct fill *fill, uint32_t object, uint32_t client, uint32_t now_s)
{
    struct ranged_file *file = &fill->files[object_slot(object) % FILL_SLOTS];
    bool shared = file->object == object && now_s - file->missed_s < MEMORY_S &&
                  (file->shared || file->client != client);
    *file = (struct ranged_file){object, client, now_s, shared};
    return shared;
}

void fill_note_reply(struct fill *fill, struct guesser *guesser, const struct visit *visit,
                     uint32_t object, const struct reply_event *reply)
{
    const struct model *model = guesser->plan->model;
    const struct reply_facts *facts = &reply->facts;
    if (reply->result != RESULT_MISS || !facts->storable || !facts->size ||
        facts->vary & VARY_OTHER || facts->size > model->settings->fetch_max_object_size ||
        !note_miss(fill, object, (uint32_t)visit->key, model_now_s(model)))
        return;

    struct object whole = {.profile = visit->profile};
    object_learn_reply(&whole, facts, facts->size);
    guesser_offer(
        guesser, reply->request.url, &whole,
        (struct offer){.profile = visit->profile, .odds = FILL_ODDS, .source = SOURCE_FILL});
}
