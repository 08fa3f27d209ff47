/* Whether the Squid on this machine could load the eCAP module. One that cannot fails to start. */
#ifndef INKLING_SQUID_ECAP_SUPPORT_H
#define INKLING_SQUID_ECAP_SUPPORT_H

#include "config/settings.h"
#include "squid/conf.h"

/* squid.ecap_module, or else where the module is installed. */
const char *ecap_module_path(const struct settings *settings);

/* For root, this tries as the user that Squid runs as. */
bool ecap_module_check(const struct settings *settings, const struct squid_conf *conf,
                       struct error *error);

/* Whether `squid -v` shows a build without eCAP. False if there is no Squid to ask. */
bool ecap_is_left_out(void);

#endif
