#include "cli/command.h"
#include "cli/remote.h"

#include <stdio.h>

/* Graphviz gives a meaning to backslashes and to HTML entities in a label. */
static void print_quoted(const char *text)
{
    putchar('"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            putchar('\\');
        if (*text == '&')
            fputs("&amp;", stdout);
        else
            putchar(*text);
    }
    putchar('"');
}

static const char *name_of(const json_t *group)
{
    return json_text_at(group, json_is_string(json_at(group, "name")) ? "name" : "id");
}

static void print_cluster(size_t number, const json_t *cluster)
{
    const json_t *nodes = json_at(cluster, "nodes");
    const json_t *edges = json_at(cluster, "edges");
    printf("  subgraph cluster_%zu {\n", number);
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        printf("    n%zu_%zu [label=", number, i);
        print_quoted(json_text_at(json_array_get(nodes, i), "url"));
        puts("];");
    }
    for (size_t i = 0; i < json_array_size(edges); i++) {
        const json_t *edge = json_array_get(edges, i);
        printf("    n%zu_%.0f -> n%zu_%.0f [label=\"%.0f, %.0f%%\"];\n", number,
               json_number_at(edge, "from"), number, json_number_at(edge, "to"),
               json_number_at(edge, "support"), 100 * json_number_at(edge, "confidence"));
    }
    puts("  }");
}

static void print_dot(const json_t *document)
{
    const json_t *clusters = json_at(document, "clusters");
    fputs("digraph ", stdout);
    print_quoted(name_of(json_at(document, "group")));
    puts(" {\n  rankdir=LR;\n  node [shape=box];");
    for (size_t i = 0; i < json_array_size(clusters); i++)
        print_cluster(i, json_array_get(clusters, i));
    puts("}");
    if (!json_array_size(clusters))
        fputs("This group has no cluster yet. They are recomputed every model.recluster_every.\n",
              stderr);
}

static void print_groups(const json_t *document)
{
    const json_t *groups = json_at(document, "groups");
    puts("id          requests  name");
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        printf("%s  %10.0f  %s\n", json_text_at(group, "id"), json_number_at(group, "requests"),
               json_text_at(group, "name"));
    }
}

static enum exit_status run(const struct invocation *invocation)
{
    bool list = invocation_option(invocation, "list") != NULL;
    if (invocation->operand_count > (list ? 0 : 1))
        return invocation_refuse(invocation, "give one group, or --list");
    struct error error;
    json_t *document =
        remote_query(&invocation->settings, "GET", list ? "/groups" : "/graph?group=",
                     invocation->operand_count ? invocation->operands[0] : "", &error);
    if (!document)
        return command_fail(&error);
    if (invocation_option(invocation, "json"))
        json_print(document);
    else if (list)
        print_groups(document);
    else
        print_dot(document);
    if (json_is_true(json_at(document, "truncated")))
        fputs("Only the busiest are shown.\n", stderr);
    json_decref(document);
    return EXIT_OK;
}

static const struct command_option options[] = {
    {"list", NULL, "list the groups instead", NULL},
    {"dot", NULL, "print DOT, for Graphviz (the default)", NULL},
    {"json", NULL, "print JSON", NULL},
    {0},
};

const struct command command_graph = {
    .name = "graph",
    .operands = "[GROUP]",
    .summary = "Print the clusters of a group, by default the busiest.",
    .example = "inkling graph 192.0.2.0/24 | dot -Tsvg >clusters.svg",
    .options = options,
    .run = run,
    .takes_bad_settings = true,
};
