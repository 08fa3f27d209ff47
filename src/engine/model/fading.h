/* Counts fade so that old habits are forgotten. Time passes in epochs, and a count is brought
 * up to date only when it is next used. */
#ifndef INKLING_ENGINE_MODEL_FADING_H
#define INKLING_ENGINE_MODEL_FADING_H

#include <math.h>
#include <stdint.h>

enum {
    EPOCHS_PER_HALF_LIFE = 4
};

/* A count under this has faded away. */
#define FADED_COUNT 0.125F

/* What is left now of a count of 1 that was last updated in epoch `then`. */
static inline float fading_factor(uint16_t then, uint16_t now)
{
    return then == now ? 1 : exp2f(-(float)(uint16_t)(now - then) / EPOCHS_PER_HALF_LIFE);
}

#endif
