/* The name of a Squid in a farm, and what the front of a CARP array needs. */
#ifndef INKLING_SQUID_SNIPPET_FARM_H
#define INKLING_SQUID_SNIPPET_FARM_H

#include "squid/survey/survey.h"

void snippet_farm(struct buffer *out, const struct survey *survey);

#endif
