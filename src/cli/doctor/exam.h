/* The checks of `inkling doctor`, and the list of what they find. */
#ifndef INKLING_CLI_DOCTOR_EXAM_H
#define INKLING_CLI_DOCTOR_EXAM_H

#include "cli/remote.h"
#include "squid/conf.h"

#define FIX_SNIPPET                                                                                \
    "Run inkling squid-conf again, save its output as conf.d/" SNIPPET_NAME ", and reload Squid."

enum severity {
    SEVERITY_OK,
    SEVERITY_WARNING,
    SEVERITY_FAULT,
};

struct exam {
    const struct settings *settings;
    struct squid_conf conf; /* empty if it cannot be read */
    json_t *findings;
    size_t faults;
};

/* `check` is a name for scripts: add freely, never rename. `fix` is NULL if all is well. */
void exam_note(struct exam *exam, enum severity severity, const char *check, const char *fix,
               const char *format, ...) __attribute__((format(printf, 5, 6)));

#define exam_ok(exam, check, ...) exam_note(exam, SEVERITY_OK, check, NULL, __VA_ARGS__)
#define exam_warning(exam, ...) exam_note(exam, SEVERITY_WARNING, __VA_ARGS__)
#define exam_fault(exam, ...) exam_note(exam, SEVERITY_FAULT, __VA_ARGS__)

/* Runs every check. The caller owns the document, which is that of --json. */
json_t *doctor_examine(const struct settings *settings);
void doctor_print(const json_t *document);

/* Squid's configuration files. It fills `conf`, which the caller frees. */
void exam_configuration(struct exam *exam);

/* The running Squid and the running daemon. Nothing that they are sent can go upstream. */
void exam_live(struct exam *exam);

#endif
