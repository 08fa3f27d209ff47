#include "replay/advise/verdict.h"

static const char head[] =
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta name=\"color-scheme\" content=\"light dark\">\n"
    "<title>Would inkling help?</title>\n<link rel=\"icon\" href=\"data:,\">\n<style>\n"
    "body { margin: 0 auto; padding: 20px; max-width: 900px; font: 16px/1.5 system-ui, sans-serif; "
    "}\n"
    "h1 { margin: 0; } h2 { margin: 28px 0 0; font-size: 19px; } p, ul { margin: 4px 0 10px; }\n"
    "h3 { margin: 0; font-size: 14px; opacity: 0.75; }\n"
    "header { padding: 10px 18px; border-left: 6px solid #888; background: #8882; }\n"
    ".worth_it { border-color: #1a9c6e; } .marginal { border-color: #d98324; }\n"
    ".not_worth_it { border-color: #d04a4a; }\n"
    ".bar { display: grid; grid-template-columns: 18em 1fr 4.2em 16em; gap: 0 10px; align-items: "
    "center; }\n"
    ".bar > * { overflow-wrap: anywhere; } .bar b { text-align: right; } .bar small { opacity: "
    "0.75; }\n"
    "pre { overflow-x: auto; }\n"
    "svg { width: 100%; height: 14px; background: #8883; } rect { fill: #4a80d4; }\n"
    "@media (max-width: 760px) { .bar { grid-template-columns: 1fr 4.2em; margin-bottom: 8px; }\n"
    "  .bar span, .bar small { grid-column: 1 / -1; } }\n"
    "</style>\n";

static void print_element(FILE *out, const char *tag, const json_t *value)
{
    fprintf(out, "<%s>", tag);
    for (const char *at = json_string_value(value); *at; at++) {
        if (strchr("<>&\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at, out);
    }
    fprintf(out, "</%s>\n", tag);
}

static void print_section(FILE *out, const json_t *section)
{
    const json_t *bars = json_object_get(section, "bars");
    print_element(out, "h2", json_object_get(section, "title"));
    print_element(out, "p", json_object_get(section, "text"));
    if (json_array_size(bars))
        print_element(out, "h3", json_object_get(section, "measure"));
    for (size_t i = 0; i < json_array_size(bars); i++) {
        const json_t *bar = json_array_get(bars, i);
        double percent = 100 * json_number_value(json_object_get(bar, "share"));
        fputs("<div class=\"bar\">", out);
        print_element(out, "span", json_object_get(bar, "label"));
        fprintf(out,
                "<svg aria-hidden=\"true\"><rect width=\"%.1f%%\" "
                "height=\"100%%\"/></svg><b>%.1f%%</b>",
                percent, percent);
        print_element(out, "small", json_object_get(bar, "note"));
        fputs("</div>\n", out);
    }
}

static void print_list(FILE *out, const char *title, const json_t *lines)
{
    if (!json_array_size(lines))
        return;
    fprintf(out, "<h2>%s</h2>\n<ul>\n", title);
    for (size_t i = 0; i < json_array_size(lines); i++)
        print_element(out, "li", json_array_get(lines, i));
    fputs("</ul>\n", out);
}

void verdict_print_html(FILE *out, const json_t *document)
{
    const json_t *sections = json_object_get(document, "sections");
    fprintf(out, "%s<p>Would inkling help this proxy?</p>\n<header class=\"%s\">\n", head,
            json_string_value(json_object_get(document, "verdict")));
    print_element(out, "h1", json_object_get(document, "headline"));
    print_element(out, "p", json_object_get(document, "reason"));
    fputs("</header>\n", out);
    for (size_t i = 0; i < json_array_size(sections); i++)
        print_section(out, json_array_get(sections, i));
    json_t *settings = verdict_settings_text(document);
    if (settings) {
        fputs("<h2>Settings to use</h2>\n", out);
        print_element(out, "pre", settings);
    }
    json_decref(settings);
    print_list(out, "How this forecast was made", json_object_get(document, "assumptions"));
    fputs("</html>\n", out);
}
