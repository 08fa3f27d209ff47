/* What the fate of a request teaches about its origin, its object, and Squid's copy of that. */
#ifndef INKLING_ENGINE_REQUEST_ANSWERS_H
#define INKLING_ENGINE_REQUEST_ANSWERS_H

#include "engine/request/inside.h"

struct lesson {
    bool stored;        /* Squid now has the copy that users will look for */
    bool ends_run;      /* the object does not exist, so neither do the later ones of its run */
    uint32_t until_s;   /* when the copy expires */
    unsigned lost_uses; /* see holdings_note() */
};

void answers_learn_origin(struct requests *all, const struct request *request,
                          const struct answer *answer);

/* It may correct the request's variant. */
struct lesson answers_learn_copy(struct requests *all, struct request *request,
                                 const struct answer *answer);

void answers_learn_touch(struct requests *all, const struct request *touch,
                         const struct answer *answer);

/* The reply to the first user who came for a prefetched copy shows whether Squid had kept it. */
void answers_learn_removal(struct requests *all, const struct request *removal);

void answers_learn_use(struct requests *all, const struct request *request, uint32_t id,
                       const struct reply_event *reply);

#endif
