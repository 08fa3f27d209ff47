/* Setting, checking and reloading. settings_free() releases all that the struct points to. */
#ifndef INKLING_CONFIG_SETTINGS_H
#define INKLING_CONFIG_SETTINGS_H

#include "config/setting_table.h"

/* Sets every default. */
void settings_init(struct settings *settings);
void settings_free(struct settings *settings);

/* On failure the setting keeps its value. */
bool settings_set(struct settings *settings, struct span section, struct span key,
                  struct span value, struct error *error);

/* Takes "section.key=value". */
bool settings_assign(struct settings *settings, const char *assignment, struct error *error);

/* Checks what no single setting shows, such as two listeners on one port. */
bool settings_check(const struct settings *settings, struct error *error);

/* Gives `settings` the values in `fresh`, but for those that need a restart; of those, the ones
 * that differ are named in `ignored`. `fresh` is left with what is to be freed. */
void settings_reload(struct settings *settings, struct settings *fresh, struct buffer *ignored);

#endif
