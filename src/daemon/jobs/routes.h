/* The admin port's routes by which the operator puts objects into Squid, or takes them out. */
#ifndef INKLING_DAEMON_JOBS_ROUTES_H
#define INKLING_DAEMON_JOBS_ROUTES_H

#include "daemon/admin/backing.h"

void post_prefetch(const struct backing *backing, struct evhttp_request *request);
void post_purge(const struct backing *backing, struct evhttp_request *request);
void get_prefetch(const struct backing *backing, struct evhttp_request *request);
void delete_prefetch(const struct backing *backing, struct evhttp_request *request);

void post_jobs(const struct backing *backing, struct evhttp_request *request);
void get_jobs(const struct backing *backing, struct evhttp_request *request);
void delete_jobs(const struct backing *backing, struct evhttp_request *request);

#endif
