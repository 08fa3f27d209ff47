/* A logformat string, taken apart. Private to this folder. */
#ifndef INKLING_WIRE_LOG_LOGFORMAT_ITEMS_H
#define INKLING_WIRE_LOG_LOGFORMAT_ITEMS_H

#include "base/buffer.h"
#include "wire/log/values.h"

/* What a value looks like, which tells where it ends. */
enum shape {
    SHAPE_WORD,
    SHAPE_NUMBER,
    SHAPE_TEXT, /* may hold spaces */
    SHAPE_DATE,
};

/* A format code, and the fixed text that follows it. */
struct item {
    enum role role;
    enum shape shape;
    bool padded;
    bool backslashed;  /* a backslash hides the byte after it */
    char *date_format; /* for strptime(), or NULL for Squid's default */
    struct span after;
};

enum {
    LOGFORMAT_MOST_ITEMS = 128
};

struct logformat {
    char *text; /* which the spans point into */
    struct span before;
    struct item items[LOGFORMAT_MOST_ITEMS];
    size_t count;
    bool has[ROLE_COUNT];
};

#endif
