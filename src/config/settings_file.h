/* Settings in INI form. An error names the file, the line and the reason. */
#ifndef INKLING_CONFIG_SETTINGS_FILE_H
#define INKLING_CONFIG_SETTINGS_FILE_H

#include "config/settings.h"

bool settings_read_file(struct settings *settings, const char *path, struct error *error);

/* `text` is decoded already; `name` stands for the file in errors. */
bool settings_read_text(struct settings *settings, struct span text, const char *name,
                        struct error *error);

#endif
