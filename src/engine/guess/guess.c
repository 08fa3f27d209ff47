#include "engine/guess/guess.h"

#include "engine/guess/hints.h"

void guess_init(struct guess *guess, struct plan *plan)
{
    *guess = (struct guess){.guesser.plan = plan};
    lookahead_init(&guess->lookahead, &guess->guesser);
}

void guess_free(struct guess *guess)
{
    lookahead_free(&guess->lookahead);
    buffer_free(&guess->guesser.url);
}

size_t guess_memory(const struct guess *guess)
{
    return sizeof *guess + guess->guesser.url.capacity + runs_memory(&guess->lookahead.runs);
}

void guess_note_request(struct guess *guess, const struct sighting *sighting,
                        const struct request_event *request)
{
    if (sighting->visit && !request->ranged && guesser_uses(&guess->guesser, INGREDIENT_SEQUENCES))
        lookahead_note_request(&guess->lookahead, sighting->visit, sighting->object, request);
}

void guess_note_reply(struct guess *guess, uint32_t object, const struct reply_event *reply)
{
    struct guesser *guesser = &guess->guesser;
    if (!object || !plan_is_thrifty(guesser->plan))
        return;
    const struct visit *visit = model_find_visit(guesser->plan->model, &reply->request);
    if (!visit || visit->robot)
        return;
    if (!reply->request.ranged && guesser_uses(guesser, INGREDIENT_SEQUENCES))
        lookahead_note_reply(&guess->lookahead, visit, object, reply);
    if (reply->facts.links.length && guesser_uses(guesser, INGREDIENT_LINKS))
        hints_note_reply(guesser, visit, object, reply);
    if (reply->facts.status == 206 && guesser_uses(guesser, INGREDIENT_FILL))
        fill_note_reply(&guess->fill, guesser, visit, object, reply);
}
