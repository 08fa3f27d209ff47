/* Copies of the operator's ACLs. An ACL itself may come after the snippet, or be deleted one day,
 * and Squid does not start with an unknown name. */
#ifndef INKLING_SQUID_SNIPPET_COPIES_H
#define INKLING_SQUID_SNIPPET_COPIES_H

#include "squid/survey/survey.h"

/* How the name of a copy begins, and that of an ACL which gathers copied "allow" rules. */
#define COPY_PREFIX "inkling_your"
#define EXEMPTION_PREFIX "inkling_exempt_"

/* Adds a term of the operator's to `rule`, and a copy of its ACL to `out`. Its subject must be
 * SUBJECT_CLIENT or an earlier one. */
void snippet_copy_term(struct buffer *out, struct buffer *rule, const struct survey *survey,
                       const char *term);

#endif
