/* The sets of pages, each under a hash alone. */
#include "store/format.h"

#include "base/alloc.h"

#include <endian.h>

enum {
    WORD_BYTES = 8,
    SLICE_SETS = 128,
};

/* In memory a name is the same as in other daemons. The file ties it to its own seed. */
static uint64_t disguise(const struct model *model, uint64_t name)
{
    return name ^ hash_mix(model->seed);
}

static uint64_t pack(const struct page_part *part)
{
    return htobe64((uint64_t)part->object << 32 | (uint64_t)part->weight << 16 |
                   (uint64_t)part->delay << 8 | part->loose);
}

static struct page_part unpack(uint64_t word, const struct model *model,
                               const struct renumbering *ids)
{
    return (struct page_part){renumbered(ids, model, (int64_t)(word >> 32)), (uint16_t)(word >> 16),
                              (uint8_t)(word >> 8), word & 1};
}

static void save_set(struct saving *saving, const struct page_set *set)
{
    const struct model *model = saving->engine->model;
    uint64_t members[SET_MOST_MEMBERS];
    for (size_t i = 0; i < set->member_count; i++)
        members[i] = pack(&set->members[i]);
    uint64_t successors[2 * SET_MOST_SUCCESSORS];
    size_t words = 0;
    for (const struct successor *at = set->successors; at < set->successors + SET_MOST_SUCCESSORS;
         at++) {
        if (!at->set)
            continue;
        successors[words++] = htobe64(disguise(model, at->set));
        successors[words++] = pack(&at->page);
    }
    const struct origins *origins = &model->pages.origins;
    struct marks marks;
    saving_put(
        saving,
        (union cell[]){{(int64_t)disguise(model, set->name)},
                       {.b = origins_marks(origins, origins_text(origins, set->origin), &marks)},
                       {set->loads},
                       {model_now_s(model) - set->loaded_s},
                       {.b = {(const char *)members, (size_t)set->member_count * WORD_BYTES}},
                       {.b = {(const char *)successors, words * WORD_BYTES}}});
}

static bool save_sets(struct saving *saving)
{
    struct pages *pages = &saving->engine->model->pages;
    for (int i = 0; i < SLICE_SETS && saving->cursor < pages->table.end; i++, saving->cursor++) {
        const struct page_set *set = pages_at(pages, saving->cursor);
        if (set && !origins_is_doomed(&pages->origins, set->origin))
            save_set(saving, set);
    }
    return saving->cursor >= pages->table.end;
}

static void load_sets(struct loading *loading)
{
    struct model *model = loading->engine->model;
    const struct renumbering *ids = &loading->ids;
    for (const union cell *row; (row = loading_next(loading));) {
        uint64_t name = disguise(model, (uint64_t)row[0].i);
        if (!name || !origins_are_marks(row[1].b)) {
            rows_reject(loading->rows, "a page's set is malformed");
            return;
        }
        engine_make_room(loading->engine);
        uint32_t now_s = model_now_s(model);
        struct page_set *set =
            pages_obtain(&model->pages, name, row[1].b, now_s - MIN_OF((uint32_t)row[3].i, now_s));
        set->loads = (uint16_t)row[2].i;
        for (struct span rest = row[4].b; rest.length >= WORD_BYTES;) {
            struct page_part member = unpack(rows_take_word(&rest), model, ids);
            if (member.object)
                pages_add_member(&model->pages, set, member);
        }
        for (struct span rest = row[5].b; rest.length >= (size_t)2 * WORD_BYTES;) {
            uint64_t next = disguise(model, rows_take_word(&rest));
            page_set_add_successor(
                set, (struct successor){next, unpack(rows_take_word(&rest), model, ids)});
        }
    }
}

const struct saved_table saved_sets = {
    .name = "sets",
    .since = 2,
    .columns = {COLUMN(name, INTEGER), COLUMN(marks, BLOB), COLUMN(loads, INTEGER),
                COLUMN(idle_s, INTEGER), COLUMN(members, BLOB), COLUMN(successors, BLOB)},
    .save_slice = save_sets,
    .load = load_sets,
};
