/* The part of the plan that lets a source read a document from upstream, under a prefetch's rules.
 */
#include "engine/plan/plan.h"

#include "base/hash.h"
#include "engine/model/guard.h"
#include "engine/plan/inside.h"

enum {
    READ_LOAN_MS = 3600 * 1000
};

enum counter plan_admit_read(struct plan *plan, struct span url, uint64_t expected_bytes)
{
    const struct squid_state *squid = plan->squid;
    struct url parts;
    if (!span_copy_to(url, plan->url.text, sizeof plan->url.text))
        return COUNT_SKIP_UNSTORABLE;
    enum counter verdict = guard_check_url(plan->model, plan->url.text, &parts);
    if (verdict != VERDICT_PASS)
        return verdict;
    if (squid->paused || squid_state_room(squid) != STATE_ACTIVE)
        return COUNT_SKIP_PAUSED;
    if (plan->settings->fetch_dry_run)
        return COUNT_SKIP_DRY_RUN;
    if (plan_host_is_paused(plan, parts.host))
        return COUNT_SKIP_BACKOFF;
    if ((double)expected_bytes > caps_bytes_left(&squid->uplink.caps, plan->settings))
        return COUNT_SKIP_DAILY_CAP;
    if ((double)expected_bytes >= budget_available(&squid->budget, plan->settings))
        verdict = loans_verdict(&squid->loans, SOURCE_PACKAGE, 0, expected_bytes + 1,
                                plan->model->now_ms);
    if (verdict != VERDICT_PASS)
        return verdict;
    enum consent consent = plan_consent(plan, plan->url.text, true);
    return consent == CONSENT_GIVEN ? VERDICT_PASS : plan_consent_reason(consent);
}

void plan_note_read(struct plan *plan, struct span url, const struct answer *answer)
{
    struct url parts;
    uint64_t bytes = answer->bytes + answer->unread_bytes;
    squid_state_charge(plan->squid, bytes);
    /* Nobody pays a read back. But were it a debt at once, it would bar what the document names. */
    if (bytes && budget_available(&plan->squid->budget, plan->settings) < 0)
        loans_open(&plan->squid->loans,
                   (uint32_t)hash_span(url, plan->model->seed + (uint64_t)plan->model->now_ms),
                   (struct open_loan){.bytes = bytes, .source = SOURCE_PACKAGE},
                   plan->model->now_ms + READ_LOAN_MS);
    if (answer->facts.status && url_parse(url, &parts))
        hosts_note_answer(&plan->hosts, hosts_key(&plan->hosts, parts.host), &answer->facts,
                          plan->model->now_ms);
}
