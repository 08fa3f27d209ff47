/* Sockets on 127.0.0.1 for the benchmark programs, which can reach no other address. Each function
 * ends the program, with the reason, if it fails. */
#ifndef INKLING_TOOLS_LOOPBACK_H
#define INKLING_TOOLS_LOOPBACK_H

#include "base/span.h"

/* The caller closes the descriptor, which blocks. */
int loopback_connect(uint16_t port);
int loopback_listen(uint16_t port);

void loopback_send(int descriptor, struct span bytes);

/* Has `poller` report `tag` when there is input. */
void loopback_watch(int poller, int descriptor, void *tag);

void loopback_raise_descriptor_limit(void);

#endif
