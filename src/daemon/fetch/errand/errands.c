#include "daemon/fetch/errand/errands.h"

#include "daemon/fetch/ask_headers.h"

#include <stdlib.h>

void errand_open(struct errand *errand, struct errands *all, const struct ask *ask,
                 const struct exchange_handler *handler, ask_answered *answered, void *context)
{
    struct ask local = *ask;
    local.min_fresh_s = 0;
    local.accepts_stale = true;
    *errand = (struct errand){.all = all,
                              .answered = answered,
                              .context = context,
                              .ticket = ask->ticket,
                              .url = span_copy(ask->url),
                              .local_headers = ask_headers(&local, all->settings, true),
                              .headers = ask_headers(ask, all->settings, false)};
    exchange_open(&errand->exchange, all->transfers, handler);
    list_append(&all->under_way, &errand->listed);
}

void errand_send(struct errand *errand, const struct endpoint *port, const char *method,
                 struct curl_slist *headers)
{
    counter_add(errand->all->counters, COUNT_SQUID_REQUESTS, 1);
    exchange_start(&errand->exchange,
                   &(struct exchange_request){
                       .port = port, .method = method, .url = errand->url, .headers = headers});
}

void errand_finish(struct errand *errand, struct answer answer)
{
    list_remove(&errand->all->under_way, &errand->listed);
    errand->answered(errand->context, errand->ticket, &answer);
    exchange_close(&errand->exchange);
    curl_slist_free_all(errand->local_headers);
    curl_slist_free_all(errand->headers);
    digest_free(errand->digest);
    free(errand->url);
    free(errand);
}

void errands_cancel(struct errands *all)
{
    for (struct list_node *next = all->under_way.first; next;) {
        struct errand *errand = LIST_ITEM(next, struct errand, listed);
        next = next->next;
        errand_finish(errand, (struct answer){.kind = ANSWER_UNREACHABLE});
    }
}
