/* A doubly linked list whose links lie inside its items. It owns nothing. A zeroed list is
 * empty. */
#ifndef INKLING_BASE_LIST_H
#define INKLING_BASE_LIST_H

#include <stddef.h>

struct link {
    struct link *previous;
    struct link *next;
};

struct list {
    struct link *first;
    struct link *last;
    size_t count;
};

/* The item that holds a link, or NULL for no link. */
#define LIST_ITEM(link, type, member) ((type *)list_item(link, offsetof(type, member)))

static inline void *list_item(const struct link *link, size_t offset)
{
    return link ? (char *)link - offset : NULL;
}

/* Inserts before `next`, or at the end if that is NULL. */
static inline void list_insert(struct list *list, struct link *link, struct link *next)
{
    link->next = next;
    link->previous = next ? next->previous : list->last;
    *(link->previous ? &link->previous->next : &list->first) = link;
    *(next ? &next->previous : &list->last) = link;
    list->count++;
}

static inline void list_append(struct list *list, struct link *link)
{
    list_insert(list, link, NULL);
}

static inline void list_remove(struct list *list, struct link *link)
{
    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
    *link = (struct link){0};
    list->count--;
}

static inline void list_move_to_end(struct list *list, struct link *link)
{
    list_remove(list, link);
    list_append(list, link);
}

#endif
