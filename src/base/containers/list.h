/* A doubly linked list whose nodes lie inside its items. It owns nothing. A zeroed list is
 * empty. */
#ifndef INKLING_BASE_CONTAINERS_LIST_H
#define INKLING_BASE_CONTAINERS_LIST_H

#include <stddef.h>

struct list_node {
    struct list_node *previous;
    struct list_node *next;
};

struct list {
    struct list_node *first;
    struct list_node *last;
    size_t count;
};

/* The item that holds a node, or NULL for no node. */
#define LIST_ITEM(node, type, member) ((type *)list_item(node, offsetof(type, member)))

static inline void *list_item(const struct list_node *node, size_t offset)
{
    return node ? (char *)node - offset : NULL;
}

/* Inserts before `next`, or at the end if that is NULL. */
static inline void list_insert(struct list *list, struct list_node *node, struct list_node *next)
{
    node->next = next;
    node->previous = next ? next->previous : list->last;
    *(node->previous ? &node->previous->next : &list->first) = node;
    *(next ? &next->previous : &list->last) = node;
    list->count++;
}

static inline void list_append(struct list *list, struct list_node *node)
{
    list_insert(list, node, NULL);
}

static inline void list_remove(struct list *list, struct list_node *node)
{
    *(node->previous ? &node->previous->next : &list->first) = node->next;
    *(node->next ? &node->next->previous : &list->last) = node->previous;
    *node = (struct list_node){0};
    list->count--;
}

static inline void list_move_to_end(struct list *list, struct list_node *node)
{
    list_remove(list, node);
    list_append(list, node);
}

#endif
