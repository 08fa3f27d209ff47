/* The gain to expect, from the simulation and the estimates together. Hit rates and gains are
 * shares of all requests. */
#ifndef INKLING_REPLAY_ADVISE_FORECAST_H
#define INKLING_REPLAY_ADVISE_FORECAST_H

#include "replay/advise/advice.h"

#define SHOWN_CHANGE 0.0005 /* of hit rate: less is printed as 0.0 points */

struct forecast {
    double alone; /* Squid's hit rate without inkling */
    double gain;
    double low;
    double high;
    double byte_gain;      /* the share of all bytes that becomes hits */
    double doubtful_bytes; /* the part of that which may not be cacheable */
    double hidden;         /* what `high` owes to requests whose query was cut */
    double misfit; /* the simulated hit rate less the logged one, over the scored requests */
};

struct forecast forecast_make(const struct advice *advice);

/* The gain under that run's settings. With no run, that of the estimates alone. */
double forecast_gain(const struct advice *advice, const struct run *run);

double forecast_hit_rate(const struct advice *advice, const struct run *run);

/* Of the objects: those that the experiment does not hold out. */
static inline double forecast_treated_share(const struct advice *advice)
{
    return 1 - advice->proxy->scenario.settings.budget_hold_out;
}

/* It needs a study. The caller owns the result. */
json_t *forecast_json(const struct forecast *forecast, const struct advice *advice);

#endif
