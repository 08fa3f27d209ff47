#include "engine/predict/predictor.h"

const struct predictor predictor_none = {0};

const struct predictor *predictor_at(uint32_t method)
{
    static const struct predictor *const predictors[] = {
#define PREDICTOR(id, name) &predictor_##id,
#include "config/predictors.def"
#undef PREDICTOR
    };
    return predictors[method];
}
