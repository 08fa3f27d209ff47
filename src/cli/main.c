#include "config.h"

#include "base/alloc.h"
#include "base/log.h"
#include "cli/command.h"
#include "config/spelling.h"

#include <errno.h>
#include <stdio.h>

static const struct command *const commands[] = {
#define COMMAND(id) &command_##id,
#include "cli/commands.def"
#undef COMMAND
};

static void print_usage(FILE *out)
{
    fputs("Usage: inkling COMMAND [-c FILE] [--set SECTION.KEY=VALUE]... [OPTION]...\n"
          "A prefetching daemon for the Squid proxy.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-12s%s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'inkling COMMAND --help' shows a command's options and an example.\n", out);
}

static enum exit_status refuse(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        size_t distance = spelling_distance(span_of(name), span_of(commands[i]->name));
        if (spelling_is_near(distance, strlen(name))) {
            log_error("there is no command %s; did you mean %s?", name, commands[i]->name);
            return EXIT_USAGE;
        }
    }
    log_error("there is no command %s; 'inkling --help' lists them", name);
    return EXIT_USAGE;
}

static enum exit_status dispatch(int count, char **words)
{
    if (count < 1) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    const char *name = words[0];
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return EXIT_OK;
    }
    if (strcmp(name, "--version") == 0) {
        puts(PACKAGE_STRING);
        return EXIT_OK;
    }
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i]->name) == 0)
            return command_main(commands[i], count, words);
    return refuse(name);
}

int main(int count, char **words)
{
    enum exit_status status = dispatch(count - 1, words + 1);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the output: %s", strerror(errno));
        return EXIT_FAILED;
    }
    return (int)status;
}
