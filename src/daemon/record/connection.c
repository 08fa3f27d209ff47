#include "daemon/record/connection.h"

#include "base/json_text.h"

static unsigned urgency(const struct drift *drift)
{
    return drift->state + (drift_is_unhealthy(drift) ? CONNECTION_TOTAL : 0);
}

const struct per_squid *connection_worst(const struct core *core)
{
    const struct per_squid *worst = core->squids;
    for (size_t i = 1; i < core->squid_count; i++)
        if (urgency(&core->squids[i].drift) > urgency(&worst->drift))
            worst = &core->squids[i];
    return worst;
}

static json_t *text_or_null(const char *text)
{
    return text && *text ? json_text(span_of(text)) : json_null();
}

static json_t *describe_misfits(const struct fit *fit)
{
    json_t *problems = json_array();
    for (const struct misfit *each = fit->misfits; each < fit->misfits + fit->count; each++)
        json_array_append_new(
            problems,
            json_pack("{sssosososo}", "check", each->check, "file", text_or_null(each->file),
                      "line", each->line ? json_integer(each->line) : json_null(), "text",
                      text_or_null(each->trouble), "fix", text_or_null(each->fix)));
    return problems;
}

json_t *connection_document(const struct per_squid *squid)
{
    const struct drift *drift = &squid->drift;
    const struct connection_info *info = &connection_table[drift->state];
    return json_pack("{sssosssososbsbsbsoso}", "state", info->name, "squid",
                     text_or_null(squid->settings->squid_name), "text", info->meaning, "fix",
                     text_or_null(info->fix), "effect", text_or_null(drift_effect(drift)),
                     "stops_prefetches", (drift->stops & FIT_STOPS_PREFETCHES) != 0, "stops_https",
                     (drift->stops & (FIT_STOPS_PREFETCHES | FIT_STOPS_HTTPS)) != 0,
                     "stops_adaptation", (drift->stops & FIT_STOPS_ADAPTATION) != 0, "unreadable",
                     text_or_null(drift->unreadable.text), "problems",
                     describe_misfits(&drift->files));
}

void connection_write_samples(const struct core *core, struct buffer *out)
{
    for (const struct per_squid *squid = core->squids; squid < core->squids + core->squid_count;
         squid++)
        for (enum connection_state state = 0; state < CONNECTION_TOTAL; state++)
            buffer_printf(out, "inkling_squid_connection{squid=\"%s\",state=\"%s\"} %d\n",
                          squid->settings->squid_name, connection_table[state].name,
                          state == squid->drift.state);
}

bool connection_is_unguarded(const struct core *core)
{
    for (size_t i = 0; i < core->squid_count; i++)
        if (core->squids[i].drift.state == CONNECTION_DISCONNECTED)
            return true;
    return false;
}
