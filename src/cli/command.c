#include "cli/command.h"

#include "base/alloc.h"
#include "base/log.h"
#include "config/settings_file.h"
#include "squid/places.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_OPTIONS = 40,
    FIRST_CODE = 256, /* getopt's code for an option is this plus its index */
};

enum {
    OPTION_CONFIG,
    OPTION_SET,
    OPTION_HELP
};

const struct command_option common_options[] = {
    [OPTION_CONFIG] = {"config", "FILE", "read settings from FILE (also -c)", NULL},
    [OPTION_SET] = {"set", "SECTION.KEY=VALUE", "override one setting; may be repeated", NULL},
    [OPTION_HELP] = {"help", NULL, "show this help", NULL},
    {0},
};

const char *invocation_option(const struct invocation *invocation, const char *name)
{
    for (size_t i = invocation->option_count; i-- > 0;)
        if (strcmp(invocation->options[i].option->name, name) == 0)
            return invocation->options[i].value;
    return NULL;
}

bool invocation_names_squid_conf(const struct invocation *invocation)
{
    struct settings defaults;
    settings_init(&defaults);
    bool named = invocation_option(invocation, "squid-conf") ||
                 strcmp(defaults.squid_config, invocation->settings.squid_config) != 0;
    settings_free(&defaults);
    return named;
}

const char *invocation_file(const struct invocation *invocation)
{
    const char *path = invocation_option(invocation, "config");
    if (path)
        return path;
    return access(USUAL_SETTINGS_FILE, F_OK) == 0 || errno != ENOENT ? USUAL_SETTINGS_FILE : NULL;
}

static bool apply_option(const struct given_option *given, struct settings *settings,
                         struct error *error)
{
    if (given->option == &common_options[OPTION_SET])
        return settings_assign(settings, given->value, error);
    if (!given->option->setting)
        return true;
    struct span key = span_of(given->option->setting);
    struct span section = span_cut(&key, '.');
    return settings_set(settings, section, key,
                        span_of(given->option->value ? given->value : "yes"), error);
}

static bool goes_on_after(const struct invocation *invocation, const struct error *error)
{
    if (invocation->command->takes_bad_settings)
        log_warning("%s; going on with the other settings", error->text);
    return invocation->command->takes_bad_settings;
}

enum exit_status invocation_read_settings(const struct invocation *invocation,
                                          struct settings *settings, struct error *error)
{
    const char *squid_conf = places_usual_conf();
    if (squid_conf &&
        !settings_set(settings, SPAN("squid"), SPAN("config"), span_of(squid_conf), error))
        return EXIT_FAILED;
    const char *path = invocation_file(invocation);
    if (path && !settings_read_file(settings, path, error) &&
        (access(path, R_OK) != 0 || !goes_on_after(invocation, error)))
        return EXIT_FAILED;
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (!apply_option(&invocation->options[i], settings, error)) {
            error_set(error, "--%s: %s", invocation->options[i].option->name, error->text);
            return EXIT_USAGE;
        }
    }
    return settings_check(settings, error) || goes_on_after(invocation, error) ? EXIT_OK
                                                                               : EXIT_FAILED;
}

enum exit_status invocation_refuse(const struct invocation *invocation, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_error("%s", text);
    fprintf(stderr, "Try 'inkling %s --help'.\n", invocation->command->name);
    return EXIT_USAGE;
}

enum exit_status command_fail(const struct error *error)
{
    log_error("%s", error->text);
    return EXIT_FAILED;
}

static void print_options(const struct command_option *options)
{
    for (; options && options->name; options++) {
        int width = printf("  --%s %s", options->name, options->value ? options->value : "");
        printf("%*s%s\n", MAX_OF(28 - width, 2), "", options->help);
    }
}

static void print_help(const struct command *command)
{
    printf("Usage: inkling %s [OPTION]...%s%s\n%s\n\nOptions:\n", command->name,
           command->operands ? " " : "", command->operands ? command->operands : "",
           command->summary);
    print_options(command->options);
    print_options(common_options);
    printf("\nExample:\n  %s\n", command->example);
}

static enum exit_status parse_words(struct invocation *invocation, int count, char **words)
{
    const struct command_option *const lists[] = {common_options, invocation->command->options};
    const struct command_option *known[MOST_OPTIONS];
    struct option table[MOST_OPTIONS + 1] = {{0}};
    int total = 0;
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct command_option *at = lists[i]; at && at->name; at++, total++) {
            known[total] = at;
            table[total] = (struct option){at->name,
                                           !at->value            ? no_argument
                                           : at->value[0] == '[' ? optional_argument
                                                                 : required_argument,
                                           NULL, FIRST_CODE + total};
        }
    }

    for (int code; (code = getopt_long(count, words, ":c:h", table, NULL)) != -1;) {
        if (code == ':')
            return invocation_refuse(invocation, "%s needs a value", words[optind - 1]);
        if (code == '?' && optopt > 0 && optopt < FIRST_CODE)
            return invocation_refuse(invocation, "there is no option -%c", optopt);
        if (code == '?')
            return invocation_refuse(invocation, "there is no option %s", words[optind - 1]);
        int index = code == 'c' ? OPTION_CONFIG : code == 'h' ? OPTION_HELP : code - FIRST_CODE;
        invocation->options = alloc_resize(invocation->options, invocation->option_count + 1,
                                           sizeof(struct given_option));
        invocation->options[invocation->option_count++] =
            (struct given_option){known[index], optarg ? optarg : ""};
    }
    invocation->operands = words + optind;
    invocation->operand_count = (size_t)(count - optind);
    if (invocation->operand_count && !invocation->command->operands)
        return invocation_refuse(invocation, "unexpected argument %s", invocation->operands[0]);
    return EXIT_OK;
}

static enum exit_status run(struct invocation *invocation)
{
    if (invocation_option(invocation, "help")) {
        print_help(invocation->command);
        return EXIT_OK;
    }
    struct error error;
    enum exit_status status = invocation_read_settings(invocation, &invocation->settings, &error);
    if (status == EXIT_OK)
        return invocation->command->run(invocation);
    log_error("%s", error.text);
    return status;
}

enum exit_status command_main(const struct command *command, int count, char **words)
{
    struct invocation invocation = {.command = command};
    settings_init(&invocation.settings);
    enum exit_status status = parse_words(&invocation, count, words);
    if (status == EXIT_OK)
        status = run(&invocation);
    settings_free(&invocation.settings);
    free(invocation.options);
    return status;
}
