/* Keeps web pages from reading the admin port by pointing a name of their own at its address. */
#ifndef INKLING_DAEMON_ADMIN_REBINDING_H
#define INKLING_DAEMON_ADMIN_REBINDING_H

#include <stdbool.h>

struct evkeyvalq;

/* Whether a browser sent these request headers, for a host name that anyone could own. `names`
 * lists the operator's. Other clients may use any name, since no page can drive them. */
bool rebinding_suspects(const struct evkeyvalq *headers, const char *names);

#endif
