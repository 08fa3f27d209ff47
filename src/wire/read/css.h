/* The URLs in a style sheet, whether it is a file or part of a page. */
#ifndef INKLING_WIRE_READ_CSS_H
#define INKLING_WIRE_READ_CSS_H

#include "wire/read/reading.h"

/* Adds each @import, one file of each font, and if `with_images` every other url(). */
void css_scan(struct reading *reading, struct span text, bool with_images);

#endif
