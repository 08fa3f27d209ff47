/* The ports that squid.conf gives to Squid and to its local services. */
#ifndef INKLING_SQUID_SURVEY_PORTS_H
#define INKLING_SQUID_SURVEY_PORTS_H

#include "squid/survey/findings.h"

/* Where a line has Squid listen. The port is 0 if it is no such line. */
struct endpoint ports_opened_by(const struct directive *line);

/* The line that has another use for this address and port, or NULL. */
const struct directive *ports_other_use(const struct squid_conf *conf, const struct endpoint *ours);

/* The port that Squid puts into its own URLs: the first that is not for interception. */
uint16_t ports_squids_own(const struct survey *survey);

/* What follows http_port in the snippet. */
struct address_text ports_prefetch_word(const struct settings *settings);

/* Lists our ports in the survey, and finds those that are taken. */
void survey_ports(struct survey *survey);

#endif
