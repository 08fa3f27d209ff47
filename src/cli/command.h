/* What a subcommand declares, and what it is handed. main() parses the command line, -c and
 * --set included, and owns everything in the invocation. */
#ifndef INKLING_CLI_COMMAND_H
#define INKLING_CLI_COMMAND_H

#include "config/settings.h"

#define USUAL_SETTINGS_FILE SYSCONFDIR "/inkling/inkling.conf"

enum exit_status {
    EXIT_OK = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
};

struct command_option {
    const char *name; /* without the dashes */
    const char
        *value; /* what --help calls its value, [in brackets] if optional, or NULL for none */
    const char *help;
    const char *setting; /* if set, the option is short for --set SETTING=value (or =yes) */
};

/* Those of every command. */
extern const struct command_option common_options[];

/* clang-format off */
#define OPTION_SQUID {"squid", "NAME", "which Squid, if the daemon serves several", "squid.name"}
/* clang-format on */

struct invocation;

struct command {
    const char *name;
    const char *operands; /* for --help; NULL if it takes none */
    const char *summary;  /* one line */
    const char *example;
    const struct command_option *options; /* ends with a NULL name; may be NULL */
    bool takes_bad_settings; /* it is needed just when they are wrong, so only warns of them */
    enum exit_status (*run)(const struct invocation *invocation);
};

struct given_option {
    const struct command_option *option;
    const char *value;
};

struct invocation {
    const struct command *command;
    struct given_option *options;
    size_t option_count;
    char **operands;
    size_t operand_count;
    struct settings settings;
};

#define COMMAND(id) extern const struct command command_##id;
#include "cli/commands.def"
#undef COMMAND

/* Parses the words from the command's name on, reads the settings, and runs it. */
enum exit_status command_main(const struct command *command, int count, char **words);

/* The option's last value, "" for a given option that takes none, or NULL if it is absent. */
const char *invocation_option(const struct invocation *invocation, const char *name);

/* Whether --squid-conf is given, or squid.config differs from its default. */
bool invocation_names_squid_conf(const struct invocation *invocation);

/* The settings file in use, or NULL. */
const char *invocation_file(const struct invocation *invocation);

/* Fills initialised settings from the file and then the command line. */
enum exit_status invocation_read_settings(const struct invocation *invocation,
                                          struct settings *settings, struct error *error);

/* Reports wrong usage, and returns EXIT_USAGE. */
enum exit_status invocation_refuse(const struct invocation *invocation, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Reports a failure, and returns EXIT_FAILED. */
enum exit_status command_fail(const struct error *error);

#endif
