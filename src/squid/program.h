/* Runs this machine's squid program: the one in PATH, or else where systems install it. */
#ifndef INKLING_SQUID_PROGRAM_H
#define INKLING_SQUID_PROGRAM_H

#include "base/buffer.h"
#include "base/error.h"

enum program_result {
    PROGRAM_PASSED,
    PROGRAM_FAILED,
    PROGRAM_MISSING,
};

/* Appends what `squid -v` prints, if anything. */
void program_version(struct buffer *version);

/* The value of one of Squid's build options, such as "--with-swapdir", or else `usual`. The caller
 * frees it. */
char *program_build_option(const char *name, const char *usual);

/* Runs squid, or another program such as systemctl, and appends what it prints. */
bool program_run(char *const *arguments, struct buffer *output, struct error *error);

/* `squid -k parse`. Unless it passes, the error has Squid's complaints. */
enum program_result program_parse(const char *conf_path, struct error *error);

#endif
