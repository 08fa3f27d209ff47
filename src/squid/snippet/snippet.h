/* Writes the file that squid.conf includes, from a survey that found no obstacle. Every function
 * appends to `out`. */
#ifndef INKLING_SQUID_SNIPPET_SNIPPET_H
#define INKLING_SQUID_SNIPPET_SNIPPET_H

#include "squid/survey/survey.h"

/* A line of the heading, before the version. */
#define SNIPPET_MARK "# Written by inkling "

/* Squid can read no regular expression while this is on. */
#define QUOTED_VALUES(state) "configuration_includes_quoted_values " state "\n"

void snippet_write(struct buffer *out, const struct survey *survey);

/* Its sections. The first defines the ACL inkling_port, which the others use. */
void snippet_access(struct buffer *out, const struct survey *survey);
void snippet_transfers(struct buffer *out, const struct survey *survey);
void snippet_adaptation(struct buffer *out, const struct survey *survey);
void snippet_parent(struct buffer *out, const struct survey *survey);

/* Parts of snippet_adaptation(). `method` is reqmod or respmod. */
void snippet_icap_service(struct buffer *out, const struct survey *survey, const char *name,
                          const char *method, const char *path);
void snippet_playlists(struct buffer *out, const struct survey *survey);

/* Sends the requests that match `terms` to our ICAP service, in place of an "allow" rule. */
void snippet_spares(struct buffer *out, const struct survey *survey, const char *service,
                    const char *terms);

/* The operator's rules on destinations, as rules for prefetches in the list `gate`. */
void snippet_denials(struct buffer *out, const struct survey *survey, const char *gate);

/* Adds a term of the operator's to `rule`, and a copy of its ACL to `out`. The ACL itself may come
 * after the snippet, or be deleted one day, and Squid does not start with an unknown name. Its
 * subject must be SUBJECT_CLIENT or an earlier one. */
void snippet_copy_term(struct buffer *out, struct buffer *rule, const struct squid_conf *conf,
                       const char *term);

/* Where no rule of a list matches, Squid does the opposite of the last one. Call this after our
 * rules in a list that allows by default, and users keep the default that they had. `subject` is
 * the word before "allow" or "deny" in such rules, or NULL. */
void snippet_keep_default(struct buffer *out, const struct survey *survey, const char *list,
                          const char *subject, bool our_last_allows);

/* Guards that the long-term Squid repeats. The first needs the ACL inkling_read. The second binds
 * the requests that match the ACL `prefetches`. */
void snippet_own_ports(struct buffer *out, const struct survey *survey);
void snippet_private(struct buffer *out, const struct survey *survey, const char *prefetches);

/* The name of a Squid in a farm, and what the front of a CARP array needs. */
void snippet_farm(struct buffer *out, const struct survey *survey);

#endif
