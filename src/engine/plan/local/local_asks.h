/* Asks that never go upstream: touches, promotions, audits and releases. They need neither idle
 * time nor the traffic budget, so they have a queue of their own. */
#ifndef INKLING_ENGINE_PLAN_LOCAL_LOCAL_ASKS_H
#define INKLING_ENGINE_PLAN_LOCAL_LOCAL_ASKS_H

#include "base/containers/list.h"
#include "engine/ask.h"
#include "engine/model/model.h"

/* Set in the ticket of every local ask. */
#define LOCAL_ASK_TICKET (1U << 31)

struct local_ask {
    uint64_t key;
    struct list_node listed;
    uint32_t object;
    uint32_t profile;
    uint16_t variant;
    uint8_t kind;
    uint8_t restoring; /* touches still to come, with this one; see standing.h */
};

struct local_asks {
    struct table table;
    struct list waiting;
    struct url_text url; /* of the latest ask */
};

void local_asks_init(struct local_asks *asks);
void local_asks_free(struct local_asks *asks);

bool local_asks_have_room(const struct local_asks *asks);

/* False if there is no room, or the same local ask is waiting or under way. */
bool local_asks_add(struct local_asks *asks, enum ask_kind kind, uint32_t object, uint32_t profile);

/* The first of `times` touches, which a touch that is there already stands for. There must be room.
 */
void local_asks_add_restoring(struct local_asks *asks, uint32_t object, uint32_t profile,
                              uint8_t times);

bool local_asks_next_ask(struct local_asks *asks, const struct model *model, struct ask *ask);

/* Ends a local ask, and returns what it was. */
struct local_ask local_asks_finish(struct local_asks *asks, uint32_t ticket);

#endif
