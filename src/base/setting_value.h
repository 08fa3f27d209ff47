/* Reading and releasing one setting's value, by its type. Private to the settings module. */
#ifndef INKLING_BASE_SETTING_VALUE_H
#define INKLING_BASE_SETTING_VALUE_H

#include "base/settings.h"

/* Replaces the value in `field`, or leaves it and says what was expected. */
bool setting_value_parse(const struct setting_info *info, struct span text, void *field,
                         struct error *error);
bool setting_value_equal(const struct setting_info *info, const void *one, const void *other);
void setting_value_free(enum setting_type type, void *field);

#endif
