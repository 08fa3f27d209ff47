/* The one gate that every request to Squid passes. It applies rules.def, and changes nothing but
 * what it notes in the request. */
#ifndef INKLING_ENGINE_REQUEST_GATE_H
#define INKLING_ENGINE_REQUEST_GATE_H

#include "engine/request/inside.h"

/* One request's passage. The caller sets the first three, and zeroes the rest. The gate works those
 * out as its rules need them, and they last until the engine is next changed. */
struct check {
    struct requests *all;
    struct request *request;
    const char *url; /* NULL for that of the offer's object */

    const struct object *object; /* zeroed if the model has none */
    unsigned bans;
    const struct holding *holding;
    struct span headers[VARY_HEADER_COUNT];
    bool has_headers;
    bool has_url_bans;
    bool has_quote;
    bool has_funding;
    bool has_consent;
    bool advice_is_due;
    unsigned url_bans;
    struct quote quote;
    struct funding funding;
    enum consent consent;
    struct url parts;
    struct sample sample; /* to be compared, if it has an object */
    enum decline_verdict keeping;
};

/* Applies the rules of one stage, from the one after `after`, which is mostly VERDICT_PASS. */
enum verdict gate_apply(struct check *check, enum stage_of_rule stage, enum verdict after);

/* Works out the object, the URL and the headers, as the rules would. */
void gate_inspect(struct check *check);

/* Whether any request of this kind could be sent now. */
enum verdict gate_turn(struct requests *all, enum request_kind kind);

/* Whether a request that has passed AT_OFFER must pay one of budget.asks. */
bool gate_takes_ask(const struct check *check);

/* When a queued prefetch has waited too long. */
int64_t gate_stale_ms(const struct requests *all, const struct request *request);

#endif
