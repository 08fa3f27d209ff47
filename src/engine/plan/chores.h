/* Asks that never go upstream: touches, promotions, audits and releases. They need neither idle
 * time nor the traffic budget, so they have a queue of their own. */
#ifndef INKLING_ENGINE_PLAN_CHORES_H
#define INKLING_ENGINE_PLAN_CHORES_H

#include "base/list.h"
#include "engine/ask.h"
#include "engine/model/model.h"

/* Set in the ticket of every chore. */
#define CHORE_TICKET (1U << 31)

struct chore {
    uint64_t key;
    struct link link;
    uint32_t object;
    uint32_t profile;
    uint16_t variant;
    uint8_t kind;
};

struct chores {
    struct table table;
    struct list waiting;
    struct url_text url; /* of the latest ask */
};

void chores_init(struct chores *chores);
void chores_free(struct chores *chores);

bool chores_have_room(const struct chores *chores);

/* False if there is no room, or the same chore is waiting or under way. */
bool chores_add(struct chores *chores, enum ask_kind kind, uint32_t object, uint32_t profile);

bool chores_next_ask(struct chores *chores, const struct model *model, struct ask *ask);

/* Ends a chore, and returns what it was. */
struct chore chores_finish(struct chores *chores, uint32_t ticket);

#endif
