/* Declares one of inkling's ICAP services. */
#ifndef INKLING_SQUID_SNIPPET_ICAP_SERVICE_H
#define INKLING_SQUID_SNIPPET_ICAP_SERVICE_H

#include "squid/survey/survey.h"

/* `method` is reqmod or respmod. */
void snippet_icap_service(struct buffer *out, const struct survey *survey, const char *name,
                          const char *method, const char *path);

/* A REQMOD service for inkling's own requests alone. Squid chooses it even while it is down. */
void snippet_icap_essential(struct buffer *out, const struct survey *survey, const char *name,
                            const char *path);

#endif
