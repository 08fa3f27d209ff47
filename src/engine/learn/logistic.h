/* Logistic regression that learns from one case at a time. It tracks how sure it is of each
 * weight (an extended Kalman filter), so it needs few cases and no learning rate. */
#ifndef INKLING_ENGINE_LEARN_LOGISTIC_H
#define INKLING_ENGINE_LEARN_LOGISTIC_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

enum {
    LOGISTIC_MOST_FEATURES = 16
};

/* What is believed of one weight before any case has been seen. */
struct prior {
    double weight;
    double deviation;
};

struct logistic {
    size_t count;
    double weights[LOGISTIC_MOST_FEATURES];
    double covariance[LOGISTIC_MOST_FEATURES][LOGISTIC_MOST_FEATURES];
    const struct prior *priors;
    const unsigned char
        *saved_positions; /* the number under which each weight is saved, if not its own */
    double drift;         /* the share of the prior's variance that each case adds back */
};

/* The priors must outlive it. */
void logistic_init(struct logistic *logistic, const struct prior *priors, size_t count,
                   double drift);

static inline size_t logistic_saved_position(const struct logistic *logistic, size_t feature)
{
    return logistic->saved_positions ? logistic->saved_positions[feature] : feature;
}

static inline double logistic_score(const struct logistic *logistic, const float *features)
{
    double score = 0;
    for (size_t i = 0; i < logistic->count; i++)
        score += logistic->weights[i] * features[i];
    return score;
}

static inline float logistic_odds(const struct logistic *logistic, const float *features)
{
    return 1 / (1 + expf(-(float)logistic_score(logistic, features)));
}

void logistic_learn(struct logistic *logistic, const float *features, bool outcome);

#endif
