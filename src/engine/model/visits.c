#include "engine/model/visits.h"

#include "base/hash.h"

#include <math.h>
#include <string.h>

enum {
    MANY_BROWSERS = 5, /* at one address */
    CRAWL_S = 300,     /* after robots.txt */
    HOP_HALF_LIFE_S = 30,
};

/* Hops settle at 43 where the host changes every second. One person's come in bursts, and stay
 * well below that. Each further browser at the address makes a crowd likelier. */
#define CROWD_HOPS_ALONE 28.0F
#define CROWD_HOPS_TIMES_BROWSERS 40.0F
#define CROWD_LEAST_HOPS 3.0F

void visits_init(struct visits *visits, uint64_t seed)
{
    *visits = (struct visits){.seed = seed};
    table_init(&visits->table, sizeof(struct visit));
    table_init(&visits->addresses, sizeof(struct neighbours));
}

void visits_free(struct visits *visits)
{
    table_free(&visits->table);
    table_free(&visits->addresses);
}

size_t visits_memory(const struct visits *visits)
{
    return table_memory(&visits->table) + table_memory(&visits->addresses);
}

static uint64_t address_key(const struct request_event *request, uint64_t seed)
{
    uint64_t key = hash_span(request->client, seed);
    return request->label.length ? hash_span(request->label, key) : key;
}

uint64_t visit_key(const struct request_event *request, uint64_t seed)
{
    struct span agent = request->headers[VARY_USER_AGENT];
    uint64_t key = address_key(request, seed);
    return agent.length ? hash_span(agent, hash_mix(key)) : key;
}

uint64_t visit_trail_place(const struct visit *visit, uint32_t host)
{
    return hash_mix(visit->key + host);
}

static struct visit *add_visit(struct visits *visits, uint64_t place, uint64_t key)
{
    struct visit *visit = table_at(&visits->table, table_add(&visits->table, place));
    visit->key = key;
    list_append(&visits->by_activity, &visit->listed);
    return visit;
}

static bool names_a_robot(struct span agent)
{
    return span_contains_nocase(agent, SPAN("bot/")) || span_contains_nocase(agent, SPAN("bot;")) ||
           span_contains_nocase(agent, SPAN("crawler")) ||
           span_contains_nocase(agent, SPAN("spider"));
}

struct visit *visits_open(struct visits *visits, const struct request_event *request)
{
    uint64_t key = visit_key(request, visits->seed);
    struct visit *visit = add_visit(visits, key, key);
    visit->named_robot = names_a_robot(request->headers[VARY_USER_AGENT]);
    visit->neighbours = table_obtain(&visits->addresses, address_key(request, visits->seed));
    visit->neighbours->count++;
    return visit;
}

struct visit *visits_open_trail(struct visits *visits, const struct visit *client, uint32_t host)
{
    struct visit *trail = add_visit(visits, visit_trail_place(client, host), client->key);
    trail->group = client->group;
    return trail;
}

void visits_close(struct visits *visits, struct visit *visit)
{
    if (visit->neighbours && !--visit->neighbours->count)
        table_remove(&visits->addresses, table_find(&visits->addresses, visit->neighbours->key));
    list_remove(&visits->by_activity, &visit->listed);
    table_remove(&visits->table, table_find(&visits->table, visit->place));
}

bool visit_is_among_many(const struct visit *visit)
{
    return visit->crowded || (visit->neighbours && visit->neighbours->count >= MANY_BROWSERS);
}

/* A robot that does not say so begins with robots.txt, and sends no referrer. People may hide
 * behind the same address and User-Agent, so the suspicion is for one host and a short time. */
void visit_judge_robot(struct visit *visit, const struct request_event *request, struct span path,
                       uint32_t host, uint32_t now_s)
{
    bool asks_rules = span_equal(path, SPAN("/robots.txt"));
    bool may_be_people = visit->neighbours->count > 1 &&
                         span_starts(request->headers[VARY_USER_AGENT], SPAN("Mozilla/"));
    if (asks_rules && !visit->host && !may_be_people) {
        visit->crawled_host = host;
        visit->crawl_ends_s = now_s + CRAWL_S;
    } else if (request->referrer.length || request->destination == DESTINATION_EMBEDDED) {
        visit->crawl_ends_s = 0;
    }
    visit->robot = visit->named_robot || asks_rules ||
                   (host == visit->crawled_host && now_s < visit->crawl_ends_s);
}

void visit_judge_crowd(struct visit *visit, uint32_t host, uint32_t now_s)
{
    bool hopped = visit->host && host != visit->host;
    visit->host = host;
    if (now_s == visit->hopped_s || (!hopped && !visit->crowded))
        return;
    float hops =
        visit->hops * exp2f(-(float)(now_s - visit->hopped_s) / HOP_HALF_LIFE_S) + (float)hopped;
    if (hopped) {
        visit->hops = hops;
        visit->hopped_s = now_s;
    }
    uint32_t browsers = visit->neighbours->count;
    float enough = browsers < MANY_BROWSERS
                       ? CROWD_HOPS_ALONE
                       : fmaxf(CROWD_HOPS_TIMES_BROWSERS / (float)browsers, CROWD_LEAST_HOPS);
    visit->crowded = hops >= (visit->crowded ? enough / 2 : enough);
}

struct visit *visits_oldest(const struct visits *visits)
{
    return LIST_ITEM(visits->by_activity.first, struct visit, listed);
}

void visit_add_step(struct visit *visit, uint32_t object, int64_t time_ms)
{
    memmove(visit->steps + 1, visit->steps, sizeof visit->steps - sizeof(struct step));
    visit->steps[0] = (struct step){object, (uint32_t)time_ms};
    if (visit->step_count < VISIT_STEPS)
        visit->step_count++;
    if (visit->fresh_count < VISIT_STEPS)
        visit->fresh_count++;
    visit->length++;
}

size_t visit_find_step(const struct visit *visit, uint32_t object)
{
    for (size_t back = 0; back < visit->step_count; back++)
        if (visit->steps[back].object == object)
            return back;
    return VISIT_STEPS;
}

void visit_remove_step(struct visit *visit, uint32_t object)
{
    size_t back = visit_find_step(visit, object);
    if (back == VISIT_STEPS)
        return;
    if (back < visit->fresh_count)
        visit->fresh_count--;
    visit->step_count--;
    visit->length--;
    memmove(visit->steps + back, visit->steps + back + 1,
            (visit->step_count - back) * sizeof(struct step));
}
