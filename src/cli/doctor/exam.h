/* The checks of `inkling doctor`, and the list of what they find. */
#ifndef INKLING_CLI_DOCTOR_EXAM_H
#define INKLING_CLI_DOCTOR_EXAM_H

#include "cli/probe.h"
#include "cli/remote.h"
#include "config/counters.h"
#include "squid/survey/findings.h"

#define FIX_SNIPPET "Run inkling connect."

/* An address kept for documentation. With only-if-cached, Squid never contacts it. */
#define TEST_URL "http://192.0.2.1" PROBE_ABSENT_PATH

enum severity {
    SEVERITY_OK,
    SEVERITY_WARNING,
    SEVERITY_FAULT,
};

struct exam {
    const struct settings *settings;
    struct squid_conf conf; /* empty if it cannot be read */
    struct survey survey;   /* likewise */
    json_t *status;         /* the daemon's; NULL if it does not run */
    struct probe user;      /* for requests as a user; it has no port if Squid only intercepts */
    json_t *findings;
    size_t faults;
};

/* `check` is a name for scripts: add freely, never rename. `fix` is NULL if all is well. */
void exam_note(struct exam *exam, enum severity severity, const char *check, const char *fix,
               const char *format, ...) __attribute__((format(printf, 5, 6)));

/* The same, about a line of squid.conf, unless `place` is NULL. */
void exam_note_at(struct exam *exam, enum severity severity, const char *check,
                  const struct directive *place, const char *fix, const char *format, ...)
    __attribute__((format(printf, 6, 7)));

#define exam_ok(exam, check, ...) exam_note(exam, SEVERITY_OK, check, NULL, __VA_ARGS__)
#define exam_warning(exam, ...) exam_note(exam, SEVERITY_WARNING, __VA_ARGS__)
#define exam_fault(exam, ...) exam_note(exam, SEVERITY_FAULT, __VA_ARGS__)

/* What the survey has found under this name, or NULL. */
const struct finding *exam_suspicion(const struct exam *exam, const char *check);

/* Has `user` send from an address that Squid lets ask the origin of `url`. False if none is. */
bool exam_find_source(struct exam *exam, const char *url);

static inline double status_counter(const json_t *status, enum counter id)
{
    return json_number_at(status, counter_table[id].path);
}

/* The steps, in their order. Only the last can send anything upstream. */
void exam_configuration(struct exam *exam); /* Squid's files. It fills `conf` and `survey` */
void exam_daemon(struct exam *exam);        /* it fills `status` */
void exam_prefetch_port(struct exam *exam);
void exam_users_path(struct exam *exam); /* it fills `user` */
void exam_outcomes(struct exam *exam);
void exam_tuning(struct exam *exam);
void exam_duplicates(struct exam *exam);
void exam_trial(struct exam *exam, const char *url);

#endif
