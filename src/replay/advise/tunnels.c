/* The sections that rank the hosts of CONNECT tunnels, for an operator who could bump some. */
#include "replay/advise/sections.h"

#include "base/json_text.h"

enum {
    LISTED_HOSTS = 10
};

#define NOTABLE_SHARE 0.05 /* of the requests or of the bytes */

static const struct ranking {
    const char *key;
    const char *name;
    const char *title;
    const char *text;
    const char *measure;
} rankings[] = {
    [TUNNELS_BY_BYTES] = {"by_bytes", "tunnel_bytes", "Tunnelled hosts, by bytes",
                          "Squid can cache HTTPS only where ssl_bump decrypts it. It can bump a "
                          "few chosen hosts and leave all others alone, if the clients trust your "
                          "certificate authority. operating/setup-school.md in the manual has the "
                          "steps. Large video and app services mostly refuse to be bumped.",
                          "Share of the tunnels' bytes"},
    [TUNNELS_BY_VISITS] = {"by_visits", "tunnel_visits", "Tunnelled hosts, by repeated use",
                           "A cache helps where many clients come back for the same files, as on "
                           "a course site. A visit here is one client on one day. The log cannot "
                           "show whether a host's files may be cached, so bump it for a few days "
                           "and run advise again.",
                           "Share of all visits"},
};

static json_t *host_json(const struct tunnel_host *host)
{
    return json_pack("{sosIsIsIsI}", "host", json_text(span_of(host->name)), "bytes",
                     (json_int_t)host->bytes, "tunnels", (json_int_t)host->tunnels, "clients",
                     (json_int_t)host->clients, "visits", (json_int_t)host->visits);
}

void sections_add_tunnels(struct advice *advice)
{
    const struct omitted *tunnels = &advice->log->omitted[OMITTED_TUNNEL];
    const struct tunnel_hosts *all = advice->log->tunnel_hosts;
    bool is_notable = share_of((double)tunnels->lines, advice->lines) >= NOTABLE_SHARE ||
                      share_of((double)tunnels->bytes, advice->bytes) >= NOTABLE_SHARE;
    json_t *figures = json_object();
    for (enum tunnel_order order = TUNNELS_BY_BYTES; order <= TUNNELS_BY_VISITS; order++) {
        const struct ranking *ranking = &rankings[order];
        struct tunnel_host hosts[LISTED_HOSTS];
        size_t count = tunnel_hosts_rank(all, order, hosts, LISTED_HOSTS);
        json_t *list = json_array();
        json_t *bars = is_notable ? advice_add_section(advice, ranking->name, ranking->title,
                                                       json_string(ranking->text), ranking->measure)
                                  : NULL;
        for (const struct tunnel_host *host = hosts; host < hosts + count; host++) {
            json_array_append_new(list, host_json(host));
            if (bars)
                advice_add_bar(bars, json_text(span_of(host->name)),
                               order == TUNNELS_BY_BYTES
                                   ? share_of((double)host->bytes, (double)tunnels->bytes)
                                   : share_of((double)host->visits, (double)all->visits),
                               json_sprintf("%s, %s by %s",
                                            units_words(UNIT_SIZE, (double)host->bytes).text,
                                            advice_count((double)host->visits, "visit").text,
                                            advice_count((double)host->clients, "client").text));
        }
        json_object_set_new(figures, ranking->key, list);
    }
    json_object_set_new(advice->document, "tunnels", figures);
}
