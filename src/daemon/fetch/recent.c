#include "daemon/fetch/recent.h"

#include "base/alloc.h"

static enum counter cause_of(const struct answer *answer)
{
    unsigned status = answer->facts.status;
    if (status == 407)
        return COUNT_RECENT_LOGIN;
    if (answer->unresolved)
        return COUNT_RECENT_UNRESOLVED;
    if (answer->setback == SETBACK_DENIED)
        return COUNT_RECENT_DENIED;
    if (answer->setback == SETBACK_NOT_KEPT)
        return COUNT_RECENT_NOT_KEPT;
    if (answer->kind == ANSWER_BROKEN || status == 401 || status == 403 || status >= 500)
        return COUNT_RECENT_ERRORS;
    return COUNT_RECENT_ANSWERED;
}

static void take_back(struct counters *counters, enum counter cause)
{
    counter_set(counters, cause, counter_get(counters, cause) - 1);
}

void recent_note(struct recent *recent, const struct answer *answer, struct counters *counters)
{
    if (answer->kind == ANSWER_HELD || answer->kind == ANSWER_ABSENT ||
        answer->kind == ANSWER_UNREACHABLE || answer->setback == SETBACK_GIVEN_UP ||
        answer->setback == SETBACK_TOO_LARGE || answer->setback == SETBACK_NO_ROOM ||
        answer->setback == SETBACK_UNEXPECTED)
        return;
    enum counter *slot = &recent->causes[recent->count % RECENT_ASKS];
    if (recent->count++ >= RECENT_ASKS)
        take_back(counters, *slot);
    *slot = cause_of(answer);
    counter_add(counters, *slot, 1);
}

void recent_forget(struct recent *recent, struct counters *counters)
{
    for (size_t i = 0; i < MIN_OF(recent->count, RECENT_ASKS); i++)
        take_back(counters, recent->causes[i]);
    recent->count = 0;
}
