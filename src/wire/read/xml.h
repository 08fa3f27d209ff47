/* XML and HTML through libxml2, with no DTD, entity or network. */
#ifndef INKLING_WIRE_READ_XML_H
#define INKLING_WIRE_READ_XML_H

#include "wire/read/reading.h"

#include <libxml/tree.h>

enum {
    XML_MOST_DEPTH = 64,
    XML_MOST_NODES = 100000, /* of a tree, attributes included */
};

/* Call it once, before a second thread reads. */
void xml_init(void);

/* All the input as a tree, which the caller frees with xmlFreeDoc(). NULL if the reading failed. */
xmlDoc *xml_read_tree(struct reading *reading);

/* Names have no prefix, and those of HTML are in lower case. */
struct element {
    struct span name;
    unsigned depth; /* the root's is 1 */
    const xmlChar **attributes;
    size_t attribute_count;
    bool is_html;
};

/* The attribute's value. Its `data` is NULL if there is no such attribute. */
struct span element_attribute(const struct element *element, const char *name);

/* `close` is given no attributes. `text` may be NULL, and is given a text in pieces. */
struct markup_handler {
    void (*open)(void *context, const struct element *element);
    void (*close)(void *context, const struct element *element);
    void (*text)(void *context, struct span text);
    void *context;
};

/* These build nothing. The first streams all the input, and the second is given it in UTF-8. */
void xml_walk(struct reading *reading, const struct markup_handler *handler);
void html_walk(struct reading *reading, struct span text, const struct markup_handler *handler);

#endif
