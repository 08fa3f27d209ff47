#include "engine/learn/logistic.h"

/* A case that was predicted this well teaches next to nothing, and most cases are. */
#define LEAST_SURPRISE 0.001

void logistic_init(struct logistic *logistic, const struct prior *priors, size_t count,
                   double drift)
{
    *logistic = (struct logistic){.count = count, .priors = priors, .drift = drift};
    for (size_t i = 0; i < count; i++) {
        logistic->weights[i] = priors[i].weight;
        logistic->covariance[i][i] = priors[i].deviation * priors[i].deviation;
    }
}

void logistic_learn(struct logistic *logistic, const float *features, bool outcome)
{
    size_t count = logistic->count;
    double odds = logistic_odds(logistic, features);
    double surprise = outcome - odds;
    if (fabs(surprise) < LEAST_SURPRISE)
        return;

    double direction[LOGISTIC_MOST_FEATURES] = {0};
    double variance = 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++)
            direction[i] += logistic->covariance[i][j] * features[j];
        variance += direction[i] * features[i];
    }
    /* The curvature vanishes where the model is sure. If it is sure and wrong, that would allow
     * a step without bound. */
    double curvature = fmax(odds * (1 - odds), surprise * surprise / 4);
    double gain = 1 / (1 + curvature * variance);
    for (size_t i = 0; i < count; i++) {
        logistic->weights[i] += direction[i] * surprise * gain;
        for (size_t j = 0; j < count; j++)
            logistic->covariance[i][j] -= direction[i] * direction[j] * curvature * gain;
        double most = logistic->priors[i].deviation * logistic->priors[i].deviation;
        if (logistic->covariance[i][i] < most)
            logistic->covariance[i][i] += most * logistic->drift;
    }
}
