/* What the graphs say of a visit's next steps, gathered by object, for `auto`. */
#ifndef INKLING_ENGINE_PREDICT_EVIDENCE_H
#define INKLING_ENGINE_PREDICT_EVIDENCE_H

#include "engine/predict/predictor.h"

/* The nodes that are consulted, after the visit's latest step. */
enum witness {
    WITNESS_ALL,   /* all clients */
    WITNESS_GROUP, /* its group */
    WITNESS_COUNT,
};

enum {
    EVIDENCE_MOST_LEADS = WITNESS_COUNT * NODE_MOST_EDGES,
    EVIDENCE_BUCKET_BITS = 10,
};

struct lead {
    uint32_t object;
    uint16_t near[WITNESS_COUNT]; /* weights */
    uint16_t next;                /* of WITNESS_ALL */
    uint16_t bucket;
};

/* Zero it before its first use. */
struct evidence {
    float occasions[WITNESS_COUNT]; /* each node's requests, without this visit's */
    size_t count;
    struct lead leads[EVIDENCE_MOST_LEADS];
    uint16_t buckets[1 << EVIDENCE_BUCKET_BITS];
};

/* Counts the visit's latest step in the graphs that only `auto` keeps. */
void evidence_learn(struct model *model, const struct visit *visit);

/* Leaves out the objects that `offers` has no use for. */
void evidence_gather(struct evidence *evidence, struct model *model, const struct visit *visit,
                     const struct offers *offers);

#endif
