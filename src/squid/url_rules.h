/* A list of allow and deny rules in squid.conf, as far as a URL alone decides it. */
#ifndef INKLING_SQUID_URL_RULES_H
#define INKLING_SQUID_URL_RULES_H

#include "squid/conf.h"

#include <regex.h>

struct url_rules;

/* From the lines of that name; NULL if there are none. It keeps nothing of `conf`. */
struct url_rules *url_rules_new(const struct squid_conf *conf, const char *name);
void url_rules_free(struct url_rules *rules);

/* True only if the URL is denied whoever asks for it and whatever the reply. Accepts NULL. */
bool url_rules_deny(const struct url_rules *rules, struct span url);

/* Squid's regular expressions. The caller frees one that has compiled with regfree(). */
bool url_rules_compile(regex_t *expression, const char *text, bool any_case);
bool url_rules_match(const regex_t *expression, struct span text);

#endif
