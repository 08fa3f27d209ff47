#include "engine/model/visits.h"

#include <string.h>

void visits_init(struct visits *visits)
{
    *visits = (struct visits){0};
    table_init(&visits->table, sizeof(struct visit));
}

void visits_free(struct visits *visits)
{
    table_free(&visits->table);
}

struct visit *visits_open(struct visits *visits, uint64_t client)
{
    struct visit *visit = table_at(&visits->table, table_add(&visits->table, client));
    list_append(&visits->by_activity, &visit->listed);
    return visit;
}

void visits_close(struct visits *visits, struct visit *visit)
{
    list_remove(&visits->by_activity, &visit->listed);
    table_remove(&visits->table, table_find(&visits->table, visit->key));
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
