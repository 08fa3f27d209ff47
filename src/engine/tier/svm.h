/* Trains a linear SVM with LIBLINEAR. */
#ifndef INKLING_ENGINE_TIER_SVM_H
#define INKLING_ENGINE_TIER_SVM_H

#include <stdbool.h>
#include <stddef.h>

enum {
    SVM_FEATURES = 6
};

struct svm_case {
    float features[SVM_FEATURES]; /* a bias is one of them */
    bool positive;
};

/* Gives weights whose product with a case's features is above zero for a positive one. False if
 * the cases are all of one class, or in a build without LIBLINEAR. */
bool svm_train(const struct svm_case *cases, size_t count, double weights[SVM_FEATURES]);

#endif
