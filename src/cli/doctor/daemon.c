/* What the daemon says of itself, and of its latest prefetches. */
#include "cli/doctor/exam.h"

#include "base/alloc.h"
#include "config.h"
#include "daemon/record/sentences.h"

enum {
    LEAST_FAILURES = 3 /* that count by themselves, where squid.conf gives no cause for them */
};

/* Why prefetches fail. `check` is also the name under which the survey may know the line. */
static const struct cause {
    enum counter counter;
    const char *check;
    const char *what;
    const char *fix;
} causes[] = {
    {COUNT_RECENT_LOGIN, "parent", "met 407: a proxy wants a login, and prefetches have none",
     "Have the parent admit this Squid's address without a login."},
    {COUNT_RECENT_UNRESOLVED, "dns",
     "were denied because Squid's DNS does not know their hosts, which might be private",
     "Give Squid dns_nameservers that know outside names, also if a parent fetches for it."},
    {COUNT_RECENT_DENIED, "miss_access", "were denied by Squid's rules",
     "If the origins are on your own network, add it to fetch.allow_networks and run inkling "
     "connect. If users are denied them too, put them in fetch.exclude."},
    {COUNT_RECENT_NOT_KEPT, "caching", "were fetched, and Squid did not keep them",
     "Give Squid a cache_dir, and see its cache and store_miss rules."},
    {COUNT_RECENT_ERRORS, "parent", "broke off, or met 401, 403 or 5xx upstream",
     "See whether a parent or firewall refuses requests that come from no user. --try URL shows "
     "the status."},
};

static bool intercepts(const struct squid_conf *conf)
{
    static const char *const names[] = {"http_port", "https_port"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        FOR_DIRECTIVES (port, conf, names[i])
            if (directive_has(port, "intercept") || directive_has(port, "tproxy") ||
                directive_has(port, "transparent"))
                return true;
    return false;
}

/* An intercepting Squid refuses a connection whose address differs from what its own DNS says. */
static void exam_dns(struct exam *exam)
{
    const char *wait = json_text_at(exam->status, "sentences.dns");
    if (!sentences_dns_is_slow(exam->status)) {
        if (*wait)
            exam_ok(exam, "dns_wait", "%s", wait);
        return;
    }
    exam_warning(exam, "dns_wait",
                 intercepts(&exam->conf)
                     ? "Run Unbound with \"prefetch: yes\", and have Squid and the clients all use "
                       "it. Leave serve-expired off: this Squid intercepts, and an outdated "
                       "address would make it refuse connections as \"Host header forgery\"."
                     : "Run Unbound on this machine with \"prefetch: yes\" and \"serve-expired: "
                       "yes\", and put \"dns_nameservers 127.0.0.1\" into squid.conf.",
                 "%.*s", (int)strcspn(wait, ".") + 1, wait);
}

void exam_daemon(struct exam *exam)
{
    struct error error;
    const json_t *status = exam->status = remote_get(exam->settings, "/status", &error);
    if (!status) {
        exam_fault(
            exam, "daemon",
            "Start it: systemctl start inkling. If that fails, journalctl -u inkling says why.",
            "The daemon is not running: %s.", error.text);
        return;
    }
    const char *version = json_text_at(status, "version");
    if (strcmp(version, PACKAGE_VERSION) == 0)
        exam_ok(exam, "daemon", "inkling %s is running.", version);
    else
        exam_warning(exam, "daemon", "Restart it: systemctl restart inkling.",
                     "inkling %s is running, and this command is " PACKAGE_VERSION ".", version);
    if (*json_text_at(status, "store.error"))
        exam_fault(exam, "state", "Make state.dir writable, with room for two copies of the model.",
                   "The model is not being saved: %s.", json_text_at(status, "store.error"));
    if (*json_text_at(status, "fleet.error"))
        exam_warning(exam, "fleet", "Check fleet.redis, fleet.user and fleet.password_file.",
                     "Nothing is shared through Redis: %s.", json_text_at(status, "fleet.error"));
    exam_dns(exam);
    const char *state = json_text_at(status, "prefetch.state");
    if (strcmp(state, "paused") == 0 || strcmp(state, "dry_run") == 0)
        exam_warning(exam, "prefetching",
                     *state == 'p' ? "Run inkling resume." : "Set fetch.dry_run = no.", "%s",
                     json_text_at(status, "prefetch.reason"));
}

void exam_outcomes(struct exam *exam)
{
    double answered = status_counter(exam->status, COUNT_RECENT_ANSWERED);
    double asks = answered;
    double most = 0;
    const struct cause *chief = causes;
    for (size_t i = 0; i < COUNT_OF(causes); i++) {
        double count = status_counter(exam->status, causes[i].counter);
        asks += count;
        chief = count > most ? &causes[i] : chief;
        most = MAX_OF(most, count);
    }
    if (asks == 0)
        return;
    if (2 * answered >= asks) {
        exam_ok(exam, "outcomes",
                "%.0f of the last %.0f prefetches reached their origins. Since the daemon started, "
                "users have taken %.0f of %.0f.",
                answered, asks, status_counter(exam->status, COUNT_USED),
                status_counter(exam->status, COUNT_FETCHED));
        return;
    }
    const struct finding *suspect = exam_suspicion(exam, chief->check);
    bool is_fault = answered == 0 && (suspect || asks >= LEAST_FAILURES);
    exam_note_at(exam, is_fault ? SEVERITY_FAULT : SEVERITY_WARNING, "outcomes",
                 suspect ? suspect->place : NULL, suspect ? suspect->fix : chief->fix,
                 "%.0f of the last %.0f prefetches %s.", most, asks, chief->what);
}
