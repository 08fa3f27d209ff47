/* The man pages and the bash completion, made from the tables of commands and settings. */
#ifndef INKLING_TOOLS_MANUAL_H
#define INKLING_TOOLS_MANUAL_H

#include "config/settings.h"

void print_command_page(void);
void print_settings_page(void);
void print_completion(void);

/* In reference.c. */
void describe_values(const struct setting_info *info, struct buffer *text);
bool opens_section(size_t index);

#endif
