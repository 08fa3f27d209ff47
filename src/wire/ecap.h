/* Reads the datagrams of the eCAP module. */
#ifndef INKLING_WIRE_ECAP_H
#define INKLING_WIRE_ECAP_H

#include "wire/ecap_format.h"
#include "wire/http/http.h"

/* Fills all of `event` but the time. It points into the datagram and the scratch. */
bool ecap_parse(struct span datagram, struct request_event *event, struct http_scratch *scratch);

#endif
