/* Follows a user's request through Squid to the daemon. */
#include "cli/doctor/exam.h"

#include "base/system/hosts.h"

#include <ifaddrs.h>
#include <netdb.h>
#include <stdio.h>
#include <time.h>

enum {
    POLLS = 30,
    POLL_NS = 100 * 1000 * 1000,
    POLLS_PER_TEST = 5,
    MOST_SOURCES = 8,
    REVIVAL_S = 35, /* Squid's pause for an ICAP service that it has found dead, and a margin */
};

/* The first port on which Squid is an ordinary proxy, and preferably one that bumps. */
static struct endpoint find_users_port(const struct squid_conf *conf)
{
    struct endpoint first = {0};
    FOR_DIRECTIVES (line, conf, "http_port") {
        struct endpoint port = probe_users_port(line);
        if (!port.port)
            continue;
        if (directive_has(line, "ssl-bump"))
            return port;
        first = first.port ? first : port;
    }
    return first;
}

/* Many a Squid admits its network and not localhost, so this machine's other addresses are tried
 * too. */
bool exam_find_source(struct exam *exam, const char *url)
{
    struct probe *user = &exam->user;
    user->source = (struct address_text){0};
    long status = probe_send_absent(user, url).status;
    struct ifaddrs *own = NULL;
    if (status != 403 || getifaddrs(&own) != 0)
        return status == PROBE_NOT_CACHED;
    size_t tried = 0;
    for (struct ifaddrs *at = own; at && status != PROBE_NOT_CACHED && tried < MOST_SOURCES;
         at = at->ifa_next) {
        if (!at->ifa_addr || at->ifa_addr->sa_family != AF_INET ||
            getnameinfo(at->ifa_addr, sizeof(struct sockaddr_in), user->source.text,
                        sizeof user->source.text, NULL, 0, NI_NUMERICHOST) != 0)
            continue;
        status = probe_send_absent(user, url).status;
        tried++;
    }
    freeifaddrs(own);
    if (status != PROBE_NOT_CACHED)
        user->source = (struct address_text){0};
    return status == PROBE_NOT_CACHED;
}

static void check_door(struct exam *exam)
{
    struct endpoint admin = hosts_reach(&exam->settings->admin_listen);
    char url[sizeof "http:///healthz" + sizeof(struct address_text)];
    snprintf(url, sizeof url, "http://%s/healthz", endpoint_format(&admin).text);
    if (probe_send(&exam->user, url, NULL).status == PROBE_NOT_CACHED)
        exam_fault(exam, "open_door", FIX_SNIPPET,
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
    return status_counter(watch->after, id);
}

static double rise(const struct watch *watch, enum counter id)
{
    return total(watch, id) - status_counter(watch->before, id);
}

/* The feed's line for a test is not taken for a request, since Squid answered it itself. */
static bool request_came(const struct exam *exam, const struct watch *watch)
{
    return rise(watch, COUNT_REQUESTS) > 0 ||
           (exam->settings->squid_requests == WAY_LOG &&
            rise(watch, COUNT_FEED_LINES) > rise(watch, COUNT_FEED_BAD_LINES));
}

/* Squid learns only from a request that a connection to the daemon has died, and loses that one.
 * So the test is repeated. */
static void await_traffic(const struct exam *exam, struct watch *watch)
{
    struct error error;
    watch->after = json_incref(watch->before);
    for (int i = 1; i <= POLLS && !(request_came(exam, watch) && rise(watch, COUNT_FEED_LINES) > 0);
         i++) {
        if (watch->tested && i % POLLS_PER_TEST == 0)
            probe_send(&exam->user, TEST_URL, NULL);
        nanosleep(&(struct timespec){0, POLL_NS}, NULL);
        json_t *status = remote_get(exam->settings, "/status", &error);
        if (!status)
            return;
        json_decref(watch->after);
        watch->after = status;
    }
}

static const char *const fixes_for_silence[] = {
    [WAY_ICAP] = "Run inkling connect, and reload Squid. It retries a lost daemon within 30 s.",
    [WAY_ECAP] = "Run inkling connect, reload Squid, and let UDP through to feed.listen.",
    [WAY_LOG] = "Run inkling connect, and reload Squid: requests come in the feed.",
};

/* Its lines wait in Squid until a buffer is full. */
static bool is_feed_buffered(const struct exam *exam, const struct watch *watch)
{
    return directive_is_on(squid_conf_last(&exam->conf, "buffered_logs")) &&
           total(watch, COUNT_FEED_CONNECTIONS) > 0;
}

/* No request has come, and the daemon knows no reason. */
static void explain_silence(struct exam *exam, const struct watch *watch)
{
    enum way_in way = exam->settings->squid_requests;
    if (way == WAY_ICAP && watch->tested && !exam->faults &&
        total(watch, COUNT_ICAP_OPTIONS) == 0 &&
        json_number_at(watch->after, "uptime_seconds") < REVIVAL_S)
        exam_warning(exam, "requests", "Run the doctor again in half a minute, or reload Squid.",
                     "The daemon has just started, and Squid has not asked for it yet: it skips an "
                     "ICAP service that it has found dead for 30 seconds.");
    else if (way == WAY_LOG && is_feed_buffered(exam, watch))
        exam_warning(exam, "requests", "Turn buffered_logs off.",
                     "Requests come in the feed, which Squid holds back.");
    else if (watch->tested)
        exam_fault(exam, "requests", fixes_for_silence[way],
                   "A test request went through Squid, and did not reach the daemon.");
    else
        exam_warning(exam, "requests", "Run the doctor again while a user browses.",
                     "No request came within 3 seconds, and Squid took no test request from here. "
                     "%.0f have come since the daemon started.",
                     total(watch, COUNT_REQUESTS));
}

static void check_requests(struct exam *exam, const struct watch *watch)
{
    if (rise(watch, COUNT_IGNORED_NO_CLIENT) > 0)
        exam_fault(exam, "client_addresses",
                   "Set adaptation_send_client_ip on in squid.conf, and reload Squid.",
                   "Requests arrive without client addresses, so nothing is learned.");
    else if (request_came(exam, watch))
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
        explain_silence(exam, watch);
}

static void check_feed(struct exam *exam, const struct watch *watch)
{
    if (!exam->settings->feed_listen.count)
        exam_warning(exam, "feed", "Set feed.listen, and run inkling connect.",
                     "The feed is off, so hits are not seen.");
    else if (rise(watch, COUNT_FEED_BAD_LINES) > 0)
        exam_fault(exam, "feed", FIX_SNIPPET, "The feed's lines are not in inkling's format.");
    else if (is_feed_buffered(exam, watch))
        return; /* the survey has said so */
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

void exam_users_path(struct exam *exam)
{
    exam->user.port = find_users_port(&exam->conf);
    struct watch watch = {
        .before = exam->status,
        .tested = exam->user.port.port && exam_find_source(exam, TEST_URL),
    };
    if (exam->status) {
        await_traffic(exam, &watch);
        check_requests(exam, &watch);
        check_feed(exam, &watch);
        json_decref(exam->status);
        exam->status = watch.after;
    }
    if (watch.tested)
        check_door(exam);
}
