/* XML through libxml2, with no DTD, entity or network. */
#ifndef INKLING_WIRE_READ_XML_H
#define INKLING_WIRE_READ_XML_H

#include "wire/read/reading.h"

#include <libxml/tree.h>

enum {
    XML_MOST_DEPTH = 64,
    XML_MOST_NODES = 100000, /* elements and attributes, of a tree */
};

/* All the input as a tree, which the caller frees with xmlFreeDoc(). NULL if the reading failed. */
xmlDoc *xml_read_tree(struct reading *reading);

#endif
