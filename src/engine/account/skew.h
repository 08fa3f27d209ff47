/* Whether some objects are really more popular than others, or only seem so by chance.
 *
 * Take an object's count of earlier requests, k, each time it is requested. If all are equally
 * popular, k has a Poisson distribution, and the mean of k(k - 1) is the square of the mean of k.
 * Any real difference raises it. Counts grow with time, so each is weighed against the total. */
#ifndef INKLING_ENGINE_ACCOUNT_SKEW_H
#define INKLING_ENGINE_ACCOUNT_SKEW_H

/* Fading sums. Zero it before its first use. */
struct skew {
    double counts;
    double count_pairs;
    double totals;
    double total_pairs;
};

/* An object was requested that had `count` of the `total` earlier requests. */
void skew_note_request(struct skew *skew, double count, double total);

/* How far counts are to be believed: 0 if chance explains them, and up to 1. */
double skew_credit(const struct skew *skew);

#endif
