/* Whether an installed snippet, of any release, still fits the operator's files.
 *
 * The snippet that is due today is written again and compared with the installed one, but only in
 * what it takes from the operator's rules. So another version of inkling, other settings, or an
 * edit that leaves every rule as strong as it was, make no misfit. */
#ifndef INKLING_SQUID_FIT_FIT_H
#define INKLING_SQUID_FIT_FIT_H

#include "config/settings.h"
#include "squid/conf.h"
#include "squid/fit/misfits.h"

/* These fill a zeroed struct, which keeps nothing of the arguments. The first reads the installed
 * snippet, adds it to the origins of `conf`, and fails only if it is there and cannot be read. */
bool fit_read(struct fit *fit, const struct settings *settings, struct squid_conf *conf,
              struct error *error);
void fit_judge(struct fit *fit, const struct settings *settings, const struct squid_conf *conf,
               struct span installed);

#endif
