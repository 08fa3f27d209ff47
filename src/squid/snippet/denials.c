#include "squid/snippet/denials.h"

#include "squid/snippet/copies.h"
#include "squid/survey/destinations.h"

static void end_rule(struct buffer *out, struct buffer *rule)
{
    buffer_printf(out, "%s\n", buffer_text(rule));
    buffer_clear(rule);
}

static void add_terms(struct buffer *out, struct buffer *rule, const struct survey *survey,
                      const struct binding *binding)
{
    for (size_t i = 2; i < binding->rule->count; i++)
        if (destinations_term_binds(survey, binding->list, binding->rule->words[i]))
            snippet_copy_term(out, rule, survey, binding->rule->words[i]);
}

/* An "allow" of ours would take a prefetch past later guards. So each run of the operator's goes
 * into an ACL, which also holds the run before it, and the denials that follow leave that out. */
void snippet_denials(struct buffer *out, const struct survey *survey, const char *gate)
{
    if (survey->binding_count)
        buffer_printf(out, "\n# Your own rules that deny a destination to every user.\n");
    struct buffer rule = {0};
    unsigned runs = 0;
    unsigned exempt = 0; /* the latest run in this list */
    for (size_t i = 0; i < survey->binding_count; i++) {
        const struct binding *binding = &survey->bindings[i];
        bool begins_list = !i || binding[-1].list != binding->list;
        if (begins_list)
            exempt = 0;
        if (binding->effect == BINDING_EXEMPTS) {
            if (begins_list || binding[-1].effect != BINDING_EXEMPTS) {
                if (exempt)
                    buffer_printf(out, "acl inkling_exempt_%u all-of inkling_exempt_%u\n", runs + 1,
                                  exempt);
                exempt = ++runs;
            }
            buffer_printf(&rule, "acl inkling_exempt_%u all-of", exempt);
            add_terms(out, &rule, survey, binding);
        } else {
            buffer_printf(&rule, "%s deny inkling_port !manager%s", gate,
                          binding->list == LIST_REQUESTS ? "" : " inkling_https");
            if (binding->effect == BINDING_DENIES)
                add_terms(out, &rule, survey, binding);
            if (exempt)
                buffer_printf(&rule, " !inkling_exempt_%u", exempt);
        }
        end_rule(out, &rule);
    }
    buffer_free(&rule);
}
