/* The repositories in use, and the packages that machines take. Private to the store. */
#ifndef INKLING_STORE_PACKAGE_TABLES_H
#define INKLING_STORE_PACKAGE_TABLES_H

#include "store/rows.h"

struct engine;

void packages_save(struct rows *rows, struct engine *first);

/* A file without these tables has none. */
void packages_load(struct rows *rows, struct engine *first);

#endif
