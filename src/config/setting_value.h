/* Reading and releasing one setting's value, by its type. Private to the settings module. */
#ifndef INKLING_CONFIG_SETTING_VALUE_H
#define INKLING_CONFIG_SETTING_VALUE_H

#include "config/setting_table.h"

/* Replaces the value in `field`, or leaves it and says what was expected. */
bool setting_value_parse(const struct setting_info *info, struct span text, void *field,
                         struct error *error);
bool setting_value_equal(const struct setting_info *info, const void *one, const void *other);
void setting_value_free(enum setting_type type, void *field);

/* These leave out the groups and the farm. */
void setting_values_init(struct settings *settings);
void setting_values_free(struct settings *settings);

/* As setting_value_parse(), but the error names the setting. */
bool setting_values_set(struct settings *settings, const struct setting_info *info,
                        struct span text, struct error *error);

#endif
