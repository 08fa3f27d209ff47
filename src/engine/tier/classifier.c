#include "engine/tier/classifier.h"

#include "base/alloc.h"
#include "base/hash.h"

#include <stdlib.h>

enum {
    MOST_CASES = 2048, /* a few milliseconds of training */
    MEMORY_PER_CASE = 8192,
    LEAST_NEW_CASES = 64,
    RULE_MOST_BYTES = 600 * 1024,
};

/* A trial is settled only when its horizon has passed, even if the answer is known sooner.
 * Otherwise the latest cases would all be positive. */
struct trial {
    uint64_t key;
    struct list_node listed;
    int64_t judged_ms;
    struct svm_case facts;
    bool by_svm; /* whether there was one */
    bool svm_verdict;
    bool rule_verdict;
};

void classifier_init(struct classifier *classifier, struct model *model)
{
    size_t most = MIN_OF(MOST_CASES, model->settings->model_memory / MEMORY_PER_CASE);
    *classifier = (struct classifier){
        .model = model, .most_cases = most, .cases = alloc_zeroed(most, sizeof(struct svm_case))};
    table_init(&classifier->trials, sizeof(struct trial));
}

void classifier_free(struct classifier *classifier)
{
    table_free(&classifier->trials);
    heap_free(&classifier->by_inflow);
    free(classifier->cases);
}

size_t classifier_memory(const struct classifier *classifier)
{
    return table_memory(&classifier->trials) + heap_memory(&classifier->by_inflow) +
           classifier->most_cases * sizeof(struct svm_case);
}

bool classifier_rule(float frequency, uint32_t size, unsigned rank)
{
    return frequency > 1 && (size <= RULE_MOST_BYTES || rank <= 2 || frequency > 40);
}

/* Logarithms, each scaled to about 0 to 1. */
static struct svm_case describe(const struct model *model, const struct object *object)
{
    return (struct svm_case){.features = {
                                 1,
                                 log2f(1 + model_popularity(model, object)) / 8,
                                 log2f(1 + (float)object->size) / 20,
                                 log2f(1 + (float)object->rank) / 8,
                                 (float)object->gap / 16,
                                 log2f(1 + (float)object->fetch_ms) / 16,
                             }};
}

bool classifier_judge(struct classifier *classifier, uint32_t id, int64_t until_inflow)
{
    const struct model *model = classifier->model;
    const struct object *object = objects_get(&model->objects, id);
    struct trial fresh = {
        .key = hash_mix(id),
        .judged_ms = model->now_ms,
        .facts = describe(model, object),
        .by_svm = classifier->trained,
        .rule_verdict =
            classifier_rule(model_popularity(model, object), object->size, object->rank),
    };
    double score = 0;
    for (size_t i = 0; i < SVM_FEATURES; i++)
        score += classifier->weights[i] * fresh.facts.features[i];
    fresh.svm_verdict = score > 0;

    struct trial *trial = table_get(&classifier->trials, fresh.key);
    if (trial) {
        trial->facts.positive = true;
    } else if (classifier->trials.count < classifier->most_cases) {
        uint32_t slot = table_add(&classifier->trials, fresh.key);
        heap_set(&classifier->by_inflow, slot, until_inflow);
        trial = table_at(&classifier->trials, slot);
        *trial = fresh;
        list_append(&classifier->by_age, &trial->listed);
    }
    return classifier->trained ? fresh.svm_verdict : fresh.rule_verdict;
}

static void settle(struct classifier *classifier, struct trial *trial)
{
    struct counters *counters = classifier->model->counters;
    if (trial->by_svm) {
        counter_add(counters, COUNT_SVM_JUDGED, 1);
        counter_add(counters, COUNT_SVM_RIGHT, trial->svm_verdict == trial->facts.positive);
        counter_add(counters, COUNT_RULE_RIGHT, trial->rule_verdict == trial->facts.positive);
    }
    classifier->cases[classifier->case_count++ % classifier->most_cases] = trial->facts;
    uint32_t slot = table_find(&classifier->trials, trial->key);
    heap_remove(&classifier->by_inflow, slot);
    list_remove(&classifier->by_age, &trial->listed);
    table_remove(&classifier->trials, slot);
}

void classifier_tick(struct classifier *classifier, int64_t inflow)
{
    const struct model *model = classifier->model;
    while (heap_least_key(&classifier->by_inflow) <= inflow)
        settle(classifier, table_at(&classifier->trials, heap_pop(&classifier->by_inflow)));
    for (struct trial *trial; (trial = LIST_ITEM(classifier->by_age.first, struct trial, listed)) &&
                              model->now_ms - trial->judged_ms >= model->settings->tier_horizon;)
        settle(classifier, trial);
}

bool classifier_work(struct classifier *classifier)
{
    const struct model *model = classifier->model;
    if (model->now_ms < classifier->next_training_ms ||
        classifier->case_count < classifier->trained_count + LEAST_NEW_CASES)
        return false;
    classifier->next_training_ms = model->now_ms + model->settings->tier_retrain_every;
    classifier->trained_count = classifier->case_count;
    if (svm_train(classifier->cases, MIN_OF(classifier->case_count, classifier->most_cases),
                  classifier->weights)) {
        classifier->trained = true;
        counter_add(model->counters, COUNT_SVM_TRAININGS, 1);
    }
    return true;
}
