#include "base/units.h"
#include "cli/command.h"
#include "cli/job_text.h"
#include "cli/remote_job.h"

#include <inttypes.h>
#include <stdio.h>

static void print_name(const json_t *job)
{
    for (const char *at = json_text_at(job, "name"); *at; at++)
        putchar((unsigned char)*at < ' ' ? '?' : *at);
    putchar('\n');
}

static void print_row(const json_t *job)
{
    char held[32];
    snprintf(held, sizeof held, "%.0f/%.0f", json_number_at(job, "held"),
             json_number_at(job, "urls"));
    const char *state = *json_text_at(job, "late")      ? "late"
                        : *json_text_at(job, "waiting") ? "waiting"
                                                        : json_text_at(job, "state");
    printf("%4.0f  %-8s  %13s  %9s  %-20s  %-20s  ", json_number_at(job, "id"), state, held,
           units_words(UNIT_SIZE, json_number_at(job, "held_bytes")).text,
           job_text_time(job, "by").text, job_text_time(job, "kept_until").text);
    print_name(job);
    if (*json_text_at(job, "late"))
        printf("      It will not be done in time. %s\n", json_text_at(job, "late"));
}

static enum exit_status list(const struct invocation *invocation)
{
    struct error error;
    json_t *document = remote_call(&invocation->settings, "GET", "/jobs", NULL, &error);
    if (!document)
        return command_fail(&error);
    const json_t *jobs = json_object_get(document, "jobs");
    if (invocation_option(invocation, "json")) {
        json_print(document);
    } else if (!json_array_size(jobs)) {
        puts("There are no jobs. inkling prefetch --by TIME makes one.");
    } else {
        printf("%4s  %-8s  %13s  %9s  %-20s  %-20s  %s\n", "ID", "STATE", "HELD", "SIZE",
               "READY BY", "KEPT UNTIL", "NAME");
        for (size_t i = 0; i < json_array_size(jobs); i++)
            print_row(json_array_get(jobs, i));
    }
    json_decref(document);
    return EXIT_OK;
}

static enum exit_status show(const struct invocation *invocation, uint64_t id)
{
    struct error error;
    json_t *report = remote_job_call(&invocation->settings, "GET", id, &error);
    if (!report)
        return command_fail(&error);
    enum exit_status status = EXIT_OK;
    if (!invocation_option(invocation, "json")) {
        printf("Job %" PRIu64 ", %s: ", id, json_text_at(report, "state"));
        print_name(report);
        job_text_print(report);
    } else if (json_object_set_new(report, "results",
                                   remote_job_results(&invocation->settings, id, &error)) == 0) {
        json_print(report);
    } else {
        status = command_fail(&error);
    }
    json_decref(report);
    return status;
}

static enum exit_status cancel(const struct invocation *invocation, uint64_t id)
{
    struct error error;
    json_t *document = remote_job_call(&invocation->settings, "DELETE", id, &error);
    if (!document)
        return command_fail(&error);
    printf("Cancelled job %" PRIu64
           ". What it has fetched stays in Squid until it is pushed out.\n",
           id);
    json_decref(document);
    return EXIT_OK;
}

static enum exit_status run(const struct invocation *invocation)
{
    const char *cancelled = invocation_option(invocation, "cancel");
    if (!cancelled && !invocation->operand_count)
        return list(invocation);
    uint64_t id;
    if (invocation->operand_count != !cancelled ||
        !span_to_number(span_of(cancelled ? cancelled : invocation->operands[0]), &id) || !id)
        return invocation_refuse(invocation, "give one job's number, alone or after --cancel");
    return cancelled ? cancel(invocation, id) : show(invocation, id);
}

static const struct command_option options[] = {
    {"cancel", "ID", "stop that job, and stop keeping its objects", NULL},
    {"json", NULL, "print JSON; for one job, with each of its URLs", NULL},
    {0},
};

const struct command command_jobs = {
    .name = "jobs",
    .operands = "[ID]",
    .summary = "List the jobs of prefetch with their progress, report on one, or cancel one.",
    .example = "inkling jobs 3",
    .options = options,
    .takes_bad_settings = true,
    .run = run,
};
