/* Squid logs a reply's headers after reply_header_access has removed some. A rule at the head of
 * such a list can copy them into notes first, and spare the replies to inkling's own asks. */
#ifndef INKLING_SQUID_SURVEY_HEADERS_H
#define INKLING_SQUID_SURVEY_HEADERS_H

#include "squid/survey/findings.h"

void survey_headers(struct survey *survey);

/* Appends those rules for each list that begins after the snippet. They use inkling_port. */
void headers_write_rules(struct buffer *out, const struct squid_conf *conf);

/* Appends the feed's logformat, with notes in place of the hidden headers. */
void headers_write_format(struct buffer *out, const struct squid_conf *conf);

#endif
