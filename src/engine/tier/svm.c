#include "config.h"

#include "engine/tier/svm.h"

#include "base/alloc.h"

#include <stdlib.h>

#ifdef WITH_LIBLINEAR
#include <linear.h>

static void discard_message(const char *text)
{
    (void)text;
}

/* LIBLINEAR reports its progress on stdout, through a global. It is set before any thread runs. */
__attribute__((constructor)) static void silence_library(void)
{
    set_print_string_function(discard_message);
}

bool svm_train(const struct svm_case *cases, size_t count, double weights[SVM_FEATURES])
{
    struct feature_node *nodes = alloc_zeroed(count, (SVM_FEATURES + 1) * sizeof *nodes);
    struct problem problem = {
        .l = (int)count,
        .n = SVM_FEATURES,
        .y = alloc_zeroed(count, sizeof(double)),
        .x = alloc_zeroed(count, sizeof(struct feature_node *)),
        .bias = -1,
    };
    size_t positives = 0;
    for (size_t i = 0; i < count; i++) {
        positives += cases[i].positive;
        problem.y[i] = cases[i].positive ? 1 : -1;
        problem.x[i] = nodes + i * (SVM_FEATURES + 1);
        for (int j = 0; j < SVM_FEATURES; j++)
            problem.x[i][j] = (struct feature_node){j + 1, cases[i].features[j]};
        problem.x[i][SVM_FEATURES].index = -1;
    }

    bool mixed = positives > 0 && positives < count;
    if (mixed) {
        /* The primal solver draws no random numbers, so a replay repeats. */
        struct parameter parameter = {.solver_type = L2R_L2LOSS_SVC, .eps = 0.01, .C = 1};
        struct model *trained = train(&problem, &parameter);
        for (int j = 0; j < SVM_FEATURES; j++)
            weights[j] = get_decfun_coef(trained, j + 1, trained->label[0] == 1 ? 0 : 1);
        free_and_destroy_model(&trained);
    }
    free(problem.x);
    free(problem.y);
    free(nodes);
    return mixed;
}

#else

/* NOLINTNEXTLINE(readability-non-const-parameter) */
bool svm_train(const struct svm_case *cases, size_t count, double weights[SVM_FEATURES])
{
    (void)cases;
    (void)count;
    (void)weights;
    return false;
}

#endif
