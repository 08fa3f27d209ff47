/* Whole directories. */
#ifndef INKLING_BASE_SYSTEM_DIRECTORY_H
#define INKLING_BASE_SYSTEM_DIRECTORY_H

/* Removes it with all that it holds, as far as it can, and follows no link. */
void directory_remove(const char *path);

#endif
