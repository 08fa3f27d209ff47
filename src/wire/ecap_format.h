/* What the eCAP module and the daemon agree on. It is read as both C and C++.
 *
 * The module sends one datagram for each request. Every line ends in LF:
 *
 *   ECAP_MARK
 *   the client's address
 *   the group label, or nothing
 *   the Squid's name, or nothing
 *   an HTTP request line
 *   the ECAP_COPIED_HEADERS that the request has
 *   its other headers but for ECAP_OMITTED_HEADERS, with no value
 *
 * A request that does not fit is sent as the mark alone, so that the daemon can count it.
 *
 * After each start or reload of Squid, the module takes no request until the daemon has found that
 * the snippet still fits. It sends this greeting, which the daemon then sends back:
 *
 *   ECAP_GREETING_MARK
 *   the Squid's name, or nothing
 *   a number that differs for each reload
 *
 * Until then the service at ECAP_CHECK_URI wants every request, which the snippet can test. */
#ifndef INKLING_WIRE_ECAP_FORMAT_H
#define INKLING_WIRE_ECAP_FORMAT_H

#define ECAP_SERVICE_URI "ecap://inkling/requests"
#define ECAP_CHECK_URI "ecap://inkling/check"
#define ECAP_SINK_URI "ecap://inkling/sink" /* takes any request, and reports none */
#define ECAP_GREETING_MARK "inkling-greeting/1"
#define ECAP_MARK "inkling-request/1"
#define ECAP_LABEL_NAME "X-Inkling-Group"
#define ECAP_COPIED_HEADERS                                                                        \
    "Accept-Encoding", "Accept-Language", "User-Agent", "Accept", "Origin", "Referer",             \
        "Sec-Fetch-Dest", "Sec-Fetch-Mode", "Sec-Fetch-Site", "Range", "Cache-Control", "Pragma"
#define ECAP_OMITTED_HEADERS "Host", "Proxy-Authorization", "Connection", "Proxy-Connection"

enum {
    ECAP_MOST_BYTES = 16384
};

#endif
