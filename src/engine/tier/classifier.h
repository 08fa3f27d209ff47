/* Says whether an object will be asked for again within a horizon (Baskaran and Kalaiarasan
 * 2015). It follows the study's fixed rule until enough verdicts have come true or false, and
 * from then on an SVM trained on the latest of them. */
#ifndef INKLING_ENGINE_TIER_CLASSIFIER_H
#define INKLING_ENGINE_TIER_CLASSIFIER_H

#include "base/containers/heap.h"
#include "base/containers/list.h"
#include "engine/model/model.h"
#include "engine/tier/svm.h"

struct classifier {
    struct model *model;
    bool trained;
    double weights[SVM_FEATURES];

    struct table trials; /* verdicts whose truth is not known yet, one for each object */
    struct list by_age;
    struct heap by_inflow;
    struct svm_case *cases; /* a ring */
    size_t case_count;      /* ever added */
    size_t trained_count;   /* that count at the last training */
    size_t most_cases;
    int64_t next_training_ms;
};

/* The model must outlive it. */
void classifier_init(struct classifier *classifier, struct model *model);
void classifier_free(struct classifier *classifier);
size_t classifier_memory(const struct classifier *classifier);

/* The study's rule. */
bool classifier_rule(float frequency, uint32_t size, unsigned rank);

/* Judges an object that has just been requested, which also proves an earlier verdict on it. The
 * horizon ends when the cache's inflow reaches `until_inflow`, or after tier.horizon. */
bool classifier_judge(struct classifier *classifier, uint32_t object, int64_t until_inflow);

/* Settles the verdicts whose horizon has passed. */
void classifier_tick(struct classifier *classifier, int64_t inflow);

/* Trains if that is due. True if it did. */
bool classifier_work(struct classifier *classifier);

#endif
