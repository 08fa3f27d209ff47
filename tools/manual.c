#include "manual.h"

#include "base/alloc.h"
#include "cli/command.h"

#include <stdio.h>

static const struct command *const commands[] = {
#define COMMAND(id) &command_##id,
#include "cli/commands.def"
#undef COMMAND
};

/* Prints `before`, then the text made safe for roff, then `after`. */
static void roff(const char *before, const char *text, const char *after)
{
    printf("%s\\&", before);
    for (; *text; text++) {
        if (*text == '-' || *text == '\\')
            printf("\\%c", *text == '-' ? '-' : 'e');
        else
            putchar(*text);
    }
    fputs(after, stdout);
}

static void print_options(const struct command_option *options)
{
    for (; options && options->name; options++) {
        roff(".TP\n\\fB\\-\\-", options->name, "\\fR");
        roff(options->value ? " \\fI" : "", options->value ? options->value : "", "\\fR\n");
        roff("", options->help, "\n");
    }
}

void print_command_page(void)
{
    puts(".\\\" Made by `make reference`.\n.TH INKLING 1\n.nh\n.ad l\n"
         ".SH NAME\ninkling \\- prefetching daemon for the Squid proxy\n"
         ".SH SYNOPSIS\n.B inkling\n.I COMMAND\n.RI [ OPTION ]...\n"
         ".SH DESCRIPTION\ninkling learns where each group of a proxy's clients goes next, and has "
         "Squid\n"
         "fetch those objects while the uplink is idle.\nTo begin, save the output of\n"
         ".B inkling squid\\-conf\nin Squid's conf.d, reload Squid, start the daemon, and run\n"
         ".BR \"inkling doctor\" .\n.SH OPTIONS\nEvery command takes these.");
    print_options(common_options);
    puts(".SH COMMANDS");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const struct command *command = commands[i];
        roff(".SS ", command->name, command->operands ? " " : "");
        roff("", command->operands ? command->operands : "", "\n");
        roff("", command->summary, "\n");
        print_options(command->options);
        roff(".PP\nExample:\n.B ", command->example, "\n");
    }
    puts(
        ".SH SIGNALS\nSIGHUP reloads the settings.\nSIGTERM saves the model and stops the daemon.\n"
        ".SH EXIT STATUS\n0 on success, 1 on failure, 2 on wrong usage.\n"
        ".SH FILES\n.TP\n.I /etc/inkling/inkling.conf\nThe settings.\n"
        ".TP\n.I /var/lib/inkling\nThe model and the admin token.\n"
        ".TP\n.I /usr/share/doc/inkling\nThe manual.\n"
        ".SH SEE ALSO\n.BR inkling.conf (5),\n.BR squid (8)");
}

void print_settings_page(void)
{
    puts(".\\\" Made by `make reference`.\n.TH INKLING.CONF 5\n.nh\n.ad l\n"
         ".SH NAME\ninkling.conf \\- settings of the inkling prefetching daemon\n"
         ".SH DESCRIPTION\nThe file is INI: [section] lines, key = value lines, and comments after "
         "# or ;.\n"
         "Quantities carry units, as in 10MB, 5m, 10% or 100Mbit.\nLists are parted by commas or "
         "spaces.\n"
         ".B inkling check\ntells whether the file is valid.\n.SH SETTINGS");
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting_info *info = &setting_table[i];
        struct buffer values = {0};
        describe_values(info, &values);
        if (opens_section(i))
            roff(".SS [", info->section, "]\n");
        roff(".TP\n\\fB", info->key, "\\fR =");
        roff(*info->initial ? " " : "", info->initial, "\n");
        roff("", info->help, info->reloads ? "\n" : " Needs a restart.\n");
        roff("Values: ", buffer_text(&values), ".\n");
        buffer_free(&values);
    }
    puts(".SS [groups]\nEach line names a group of clients: library = 192.0.2.0/25, "
         "2001:db8:1::/48.\n"
         ".SH SEE ALSO\n.BR inkling (1)");
}

static void print_names(const struct command_option *options)
{
    for (; options && options->name; options++)
        printf(" --%s", options->name);
}

void print_completion(void)
{
    fputs("# Bash completion for inkling. Made by `make reference`.\n# shellcheck shell=bash\n\n"
          "_inkling() {\n    local word=${COMP_WORDS[COMP_CWORD]} words=\n"
          "    if ((COMP_CWORD == 1)); then\n        words='--help --version",
          stdout);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        printf(" %s", commands[i]->name);
    fputs("'\n    elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == --set ]]; then\n        words='",
          stdout);
    for (size_t i = 0; i < setting_count; i++)
        printf("%s%s.%s=", i ? "\n            " : "", setting_table[i].section,
               setting_table[i].key);
    puts("'\n        compopt -o nospace 2>/dev/null\n    elif [[ $word == -* ]]; then\n"
         "        case ${COMP_WORDS[1]} in");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        printf("        %s) words='", commands[i]->name);
        print_names(commands[i]->options);
        puts("' ;;");
    }
    fputs("        esac\n        words+='", stdout);
    print_names(common_options);
    puts("'\n    fi\n    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")\n}\n\n"
         "complete -o default -F _inkling inkling");
}
