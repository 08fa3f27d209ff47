#include "squid/snippet/defaults.h"

void snippet_keep_default(struct buffer *out, const struct survey *survey, const char *list,
                          const char *subject, bool our_last_allows)
{
    const struct directive *last = NULL;
    FOR_DIRECTIVES (rule, survey->conf, list)
        if (!subject || directive_says(rule, 1, subject))
            last = rule;
    bool last_allows = last && directive_says(last, subject ? 2 : 1, "allow");
    if ((last && !last->early) || last_allows == our_last_allows)
        return;
    buffer_printf(out,
                  "# This matches nothing. As the last rule, it keeps the default as it was.\n"
                  "%s%s%s %s !all\n",
                  list, subject ? " " : "", subject ? subject : "", last_allows ? "allow" : "deny");
}
