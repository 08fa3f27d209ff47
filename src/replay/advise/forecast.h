/* The gain to expect, as a range. All are shares of all requests. */
#ifndef INKLING_REPLAY_ADVISE_FORECAST_H
#define INKLING_REPLAY_ADVISE_FORECAST_H

#include "replay/advise/advice.h"

struct forecast {
    double gain;
    double low;
    double high;
    double hidden; /* what `high` owes to requests whose query was cut */
    double misfit; /* the simulated hit rate less the logged one, over the scored requests */
};

struct forecast forecast_make(const struct advice *advice);

/* The caller owns the result. */
json_t *forecast_json(const struct forecast *forecast, const struct advice *advice);

#endif
