#include "cli/doctor/exam.h"

#include "base/url.h"
#include "config/counters.h"
#include "daemon/fetch/transfers.h"

#include <stdio.h>
#include <time.h>

/* An address kept for documentation. With only-if-cached, Squid never contacts it. */
#define TEST_URL "http://192.0.2.1/inkling-doctor"

enum {
    TIMEOUT_MS = 5000,
    POLLS = 30,
    POLL_NS = 100 * 1000 * 1000,
    STATUS_NOT_CACHED = 504,
};

static size_t discard(char *data, size_t size, size_t count, void *context)
{
    (void)data;
    (void)context;
    return size * count;
}

/* The status of Squid's answer, or 0 if there is none. */
static long probe(const struct endpoint *port, const char *target)
{
    struct url url;
    char host[128];
    struct curl_slist *headers = NULL;
    if (url_parse(span_of(target), &url)) {
        snprintf(host, sizeof host, "Host: %.*s", SPAN_ARGS(url.authority));
        headers = curl_slist_append(curl_slist_append(NULL, host), "Cache-Control: only-if-cached");
    }
    long status = 0;
    CURL *handle = transfers_handle(port, target, TIMEOUT_MS);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, discard);
    curl_easy_perform(handle);
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_cleanup(handle);
    curl_slist_free_all(headers);
    return status;
}

static void check_prefetch_port(struct exam *exam)
{
    const struct endpoint *port = &exam->settings->squid_proxy;
    struct address_text where = endpoint_format(port);
    long status = probe(port, TEST_URL);
    if (!status) {
        exam_fault(exam, "prefetch_port", "Start Squid, or reload it once the snippet is in place.",
                   "Nothing answers at %s (squid.proxy).", where.text);
        return;
    }
    if (status == STATUS_NOT_CACHED)
        exam_ok(exam, "prefetch_port", "Squid takes prefetches at %s.", where.text);
    else
        exam_fault(exam, "prefetch_port",
                   "Move your own http_access rules below the include of conf.d, and reload Squid.",
                   "%s (squid.proxy) answers a prefetch with %ld.", where.text, status);

    if (*exam->settings->link_interface)
        return;
    status = probe(port, "/squid-internal-mgr/counters");
    if (status == 200)
        exam_ok(exam, "counters", "Squid's counters give the link's load.");
    else
        exam_fault(exam, "counters",
                   "Allow \"localhost manager\" before any rule that denies it, and set no "
                   "cachemgr_passwd "
                   "for counters; or set link.interface.",
                   "Squid answers %ld for its counters, so only link.fallback_rate is used.",
                   status);
}

/* The first port on which Squid is an ordinary proxy. */
static bool find_users_port(const struct squid_conf *conf, struct endpoint *port)
{
    FOR_DIRECTIVES (line, conf, "http_port") {
        bool ordinary = true;
        for (size_t i = 2; i < line->count; i++)
            ordinary &=
                !directive_says(line, i, "intercept") && !directive_says(line, i, "tproxy") &&
                !directive_says(line, i, "transparent") && !directive_says(line, i, "accel") &&
                !directive_says(line, i, "require-proxy-header");
        char local[96];
        snprintf(local, sizeof local, "127.0.0.1:%s", directive_word(line, 1));
        if (ordinary && (endpoint_parse(span_of(directive_word(line, 1)), port) ||
                         endpoint_parse(span_of(local), port)))
            return true;
    }
    return false;
}

static void check_door(struct exam *exam, const struct endpoint *users)
{
    struct endpoint admin = endpoint_reachable(exam->settings->admin_listen);
    char url[96];
    snprintf(url, sizeof url, "http://%s/healthz", endpoint_format(&admin).text);
    if (probe(users, url) == STATUS_NOT_CACHED)
        exam_fault(exam, "open_door",
                   "Put the snippet before every rule that lets users in, and reload Squid.",
                   "Proxy users can reach inkling's admin port through Squid.");
    else
        exam_ok(exam, "open_door", "Proxy users cannot reach inkling's admin port.");
}

/* The daemon's status before and after a test request. */
struct watch {
    json_t *before;
    json_t *after;
    bool tested; /* if not, only users' own traffic is seen */
};

static double total(const struct watch *watch, enum counter id)
{
    return json_number_at(watch->after, counter_table[id].path);
}

static double rise(const struct watch *watch, enum counter id)
{
    return total(watch, id) - json_number_at(watch->before, counter_table[id].path);
}

static void await_traffic(const struct exam *exam, struct watch *watch)
{
    struct error error;
    watch->after = json_incref(watch->before);
    for (int i = 0;
         i < POLLS && !(rise(watch, COUNT_REQUESTS) > 0 && rise(watch, COUNT_FEED_LINES) > 0);
         i++) {
        nanosleep(&(struct timespec){0, POLL_NS}, NULL);
        json_t *status = remote_get(exam->settings, "/status", &error);
        if (!status)
            return;
        json_decref(watch->after);
        watch->after = status;
    }
}

static const char *const fixes_for_silence[] = {
    [WAY_ICAP] = "Reload Squid once the snippet is in place. It retries a lost daemon within 30 s.",
    [WAY_ECAP] = "Reload Squid once the snippet is in place, and let UDP through to feed.listen.",
    [WAY_LOG] = "Reload Squid once the snippet is in place: requests come in the feed.",
};

static void check_requests(struct exam *exam, const struct watch *watch)
{
    if (rise(watch, COUNT_IGNORED_NO_CLIENT) > 0)
        exam_fault(exam, "client_addresses",
                   "Set adaptation_send_client_ip on in squid.conf, and reload Squid.",
                   "Requests arrive without client addresses, so nothing is learned.");
    else if (rise(watch, COUNT_REQUESTS) > 0)
        exam_ok(exam, "requests", "Requests arrive, with client addresses.");
    else if (total(watch, COUNT_ICAP_REFUSED) > 0)
        exam_fault(exam, "requests", "Add Squid's address to icap.allow, and restart the daemon.",
                   "No request arrives, and ICAP connections have been refused.");
    else if (total(watch, COUNT_ECAP_REFUSED) > 0)
        exam_fault(exam, "requests", "Add Squid's address to feed.allow, and restart the daemon.",
                   "No request arrives, and eCAP datagrams have been refused.");
    else if (total(watch, COUNT_ECAP_UNREADABLE) > 0)
        exam_fault(exam, "requests",
                   "Install the module of the daemon's version, and restart Squid.",
                   "The eCAP module's datagrams are not in inkling's format.");
    else
        exam_note(
            exam, watch->tested ? SEVERITY_FAULT : SEVERITY_WARNING, "requests",
            fixes_for_silence[exam->settings->squid_requests],
            watch->tested
                ? "A test request went through Squid, and did not reach the daemon."
                : "No request came within 3 seconds, and Squid took no test request from here.");
}

static void check_feed(struct exam *exam, const struct watch *watch)
{
    if (!exam->settings->feed_listen.count)
        exam_warning(exam, "feed", "Set feed.listen, and install the snippet again.",
                     "The feed is off, so hits are not seen.");
    else if (rise(watch, COUNT_FEED_BAD_LINES) > 0)
        exam_fault(exam, "feed", FIX_SNIPPET, "The feed's lines are not in inkling's format.");
    else if (rise(watch, COUNT_FEED_LINES) > 0 ||
             (!watch->tested && total(watch, COUNT_FEED_CONNECTIONS) > 0))
        exam_ok(exam, "feed", "Squid's log feed is connected.");
    else if (total(watch, COUNT_FEED_REFUSED) > 0)
        exam_fault(exam, "feed", "Add Squid's address to feed.allow, and restart the daemon.",
                   "The feed's connection has been refused.");
    else
        exam_fault(exam, "feed",
                   "Check that no earlier \"access_log none\" stops it, and reload Squid.",
                   "Squid's log feed does not arrive, so nothing is known to be storable.");
}

static void check_daemon(struct exam *exam, const json_t *status)
{
    const char *state = json_text_at(status, "prefetch.state");
    exam_ok(exam, "daemon", "inkling %s is running.", json_text_at(status, "version"));
    if (*json_text_at(status, "store.error"))
        exam_fault(exam, "state", "Make state.dir writable, with room for two copies of the model.",
                   "The model is not being saved: %s.", json_text_at(status, "store.error"));
    if (strcmp(state, "paused") == 0 || strcmp(state, "dry_run") == 0)
        exam_warning(exam, "prefetching",
                     *state == 'p' ? "Run inkling resume." : "Set fetch.dry_run = no.", "%s",
                     json_text_at(status, "prefetch.reason"));
}

void exam_live(struct exam *exam)
{
    struct error error;
    struct endpoint users;
    struct watch watch = {.before = remote_get(exam->settings, "/status", &error)};
    if (watch.before)
        check_daemon(exam, watch.before);
    else
        exam_fault(
            exam, "daemon",
            "Start it: systemctl start inkling. If that fails, journalctl -u inkling says why.",
            "The daemon is not running: %s.", error.text);
    check_prefetch_port(exam);
    watch.tested =
        find_users_port(&exam->conf, &users) && probe(&users, TEST_URL) == STATUS_NOT_CACHED;
    if (watch.before) {
        await_traffic(exam, &watch);
        check_requests(exam, &watch);
        check_feed(exam, &watch);
    }
    if (watch.tested)
        check_door(exam, &users);
    json_decref(watch.before);
    json_decref(watch.after);
}
