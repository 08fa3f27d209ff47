#include "squid/connect/suspension.h"

#include "squid/connect/inside.h"
#include "squid/connect/reload.h"
#include "squid/program.h"

#define SERVICE "inkling_reqmod"
#define SPARED_SET "inkling_with_spares"

/* Writes a line of the snippet so that it sends no request to our service, and the operator's
 * services get what they got. True if the line used the service without spares. */
static bool write_without_service(struct buffer *out, struct span line)
{
    struct span rest = line;
    struct span directive = span_next_word(&rest);
    struct span name = span_next_word(&rest);
    struct span third = span_next_word(&rest);
    bool is_bare = span_equal(name, SPAN(SERVICE));
    if (span_equal(directive, SPAN("adaptation_service_chain")) &&
        span_equal(third, SPAN(SERVICE))) {
        buffer_printf(out, "adaptation_service_chain %.*s %.*s\n", SPAN_ARGS(name),
                      SPAN_ARGS(rest));
        return true;
    }
    /* Not left out, since a list that ends in "deny" allows the rest. */
    if (span_equal(directive, SPAN("adaptation_access")) && span_equal(third, SPAN("allow")) &&
        (is_bare || span_equal(name, SPAN(SPARED_SET)))) {
        buffer_printf(out, "adaptation_access %.*s deny all\n", SPAN_ARGS(name));
        return is_bare;
    }
    buffer_printf(out, "%.*s\n", SPAN_ARGS(line));
    return false;
}

static void suspend_in(struct change *snippet)
{
    struct buffer text = {0};
    bool is_exposed = false;
    for (struct span rest = buffer_span(&snippet->before); rest.length;)
        is_exposed |= write_without_service(&text, span_cut(&rest, '\n'));
    if (is_exposed)
        change_set(snippet, buffer_span(&text));
    buffer_free(&text);
}

bool suspension_plan(struct suspension *suspension, const char *conf_path, struct error *error)
{
    struct squid_conf *conf = &suspension->conf;
    if (!squid_conf_read(conf, conf_path, error))
        return false;
    if (!conf->snippet_path)
        return FAIL(error, "%s does not include the snippet", conf_path);
    struct change *snippet = changes_open(&suspension->changes, conf->snippet_path, error);
    if (!snippet)
        return false;
    if (!connection_is_snippet(buffer_span(&snippet->before)))
        return FAIL(error, "%s is not the snippet", snippet->path);
    if (!strstr(buffer_text(&snippet->before), "icap_service " SERVICE))
        return true;
    FOR_DIRECTIVES (chain, conf, "adaptation_service_chain")
        if (directive_has(chain, SERVICE))
            return FAIL(error, PLACE "this chain of yours has " SERVICE, PLACE_ARGS(chain));
    suspend_in(snippet);
    if (!change_differs(snippet))
        return true;
    suspension->squid = processes_of_squid(conf);
    if (!suspension->squid.count)
        return FAIL(error, "no Squid on this machine runs with %s", conf_path);
    return processes_reload(&suspension->squid, true, error) && reload_is_safe(conf, error);
}

bool suspension_begin(struct suspension *suspension, struct error *error)
{
    if (!suspension->squid.count)
        return true;
    bool begun = changes_make(&suspension->changes, error) &&
                 program_parse(suspension->conf.path, error) == PROGRAM_PASSED &&
                 reload_squid(&suspension->squid, &suspension->conf, 0, error);
    return changes_undo(&suspension->changes, error) && begun;
}

bool suspension_end(struct suspension *suspension, struct error *error)
{
    return !suspension->squid.count ||
           (program_parse(suspension->conf.path, error) == PROGRAM_PASSED &&
            reload_squid(&suspension->squid, &suspension->conf, 0, error));
}

void suspension_free(struct suspension *suspension)
{
    changes_free(&suspension->changes);
    squid_conf_free(&suspension->conf);
}
