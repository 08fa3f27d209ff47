/* Threads that leave every signal to the main one. */
#ifndef INKLING_BASE_THREAD_H
#define INKLING_BASE_THREAD_H

#include <pthread.h>

/* Returns 0 or an error number, as pthread_create() does. The caller joins the thread. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

#endif
