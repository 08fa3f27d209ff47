/* What a page will surely load, and what its author says comes next. A plain link is never named,
 * since following one may log out or delete. A thorough reading adds all that the page may load. */
#include "base/alloc.h"
#include "wire/read/charset.h"
#include "wire/read/css.h"
#include "wire/read/resolve.h"
#include "wire/read/xml.h"

#include <jansson.h>

enum {
    RULES_MOST_BYTES = 64 << 10
};

enum inner_text {
    TEXT_IGNORED,
    TEXT_STYLE,
    TEXT_RULES,
};

struct markup {
    struct reading *reading;
    const char *charset;
    struct buffer url;
    enum inner_text inner;
    struct buffer text;
    unsigned inert_depth; /* of the element whose content is passed over, or 0 */
    bool has_base;
    bool is_cors; /* the open element */
};

static bool has_word(struct span words, const char *word)
{
    return span_has_word_nocase(words, span_of(word));
}

static bool has(const struct element *element, const char *attribute)
{
    return element_attribute(element, attribute).data;
}

static bool says(const struct element *element, const char *attribute, const char *word)
{
    return has_word(element_attribute(element, attribute), word);
}

static void add(struct markup *markup, struct span url, enum reference_kind kind)
{
    url = span_trim(url);
    if (!url.length || url.data[0] == '#')
        return;
    /* A browser sends the path in UTF-8, and the query in the page's own encoding. */
    struct span rest = url;
    struct span path = span_cut(&rest, '?');
    buffer_clear(&markup->url);
    buffer_add(&markup->url, path);
    charset_encode_query(markup->charset, span_after(url, path.length), &markup->url);
    reading_add(markup->reading, (struct reference){.url = buffer_span(&markup->url),
                                                    .kind = kind,
                                                    .is_cors = markup->is_cors});
}

static bool is_thorough(const struct markup *markup)
{
    return markup->reading->body->thorough;
}

/* Each is a URL, which may hold commas, and then perhaps a size and a comma. */
static void add_candidates(struct markup *markup, struct span rest)
{
    while ((rest = span_trim(rest)).length) {
        struct span url = {rest.data, 0};
        while (url.length < rest.length && !byte_is_space(rest.data[url.length]))
            url.length++;
        rest = span_after(rest, url.length);
        if (url.data[url.length - 1] == ',')
            url.length--;
        else
            span_cut(&rest, ',');
        add(markup, url, REFERENCE_IMAGE);
    }
}

static void open_base(struct markup *markup, const struct element *element)
{
    struct reading *reading = markup->reading;
    struct span href = element_attribute(element, "href");
    if (markup->has_base || !href.data)
        return;
    markup->has_base = true;
    buffer_clear(&reading->base);
    if (!url_resolve(reading->body->url, href, &reading->base))
        buffer_clear(&reading->base);
}

static enum reference_kind preloaded_kind(const struct element *element)
{
    return says(element, "as", "style")    ? REFERENCE_STYLE
           : says(element, "as", "script") ? REFERENCE_SCRIPT
           : says(element, "as", "image")  ? REFERENCE_IMAGE
                                           : REFERENCE_PRELOAD;
}

static void open_link(struct markup *markup, const struct element *element)
{
    struct span href = element_attribute(element, "href");
    struct span relations = element_attribute(element, "rel");
    if (has_word(relations, "stylesheet")) {
        if (!has_word(relations, "alternate") && !has(element, "disabled"))
            add(markup, href, REFERENCE_STYLE);
    } else if (has_word(relations, "modulepreload")) {
        add(markup, href, REFERENCE_SCRIPT);
    } else if (has_word(relations, "preload")) {
        if (is_thorough(markup) || (!has(element, "imagesrcset") && !has(element, "media")))
            add(markup, href, preloaded_kind(element));
    } else if (has_word(relations, "icon") || has_word(relations, "apple-touch-icon")) {
        if (is_thorough(markup))
            add(markup, href, REFERENCE_IMAGE);
    } else if (has_word(relations, "next")) {
        add(markup, href, REFERENCE_NEXT);
    } else if (has_word(relations, "prefetch") || has_word(relations, "prerender")) {
        add(markup, href, REFERENCE_HINT);
    }
}

static void open_anchor(struct markup *markup, const struct element *element)
{
    if (says(element, "rel", "next") && !says(element, "rel", "nofollow") &&
        !has(element, "download"))
        add(markup, element_attribute(element, "href"), REFERENCE_NEXT);
}

static void open_script(struct markup *markup, const struct element *element)
{
    struct span type = span_trim(element_attribute(element, "type"));
    bool runs = !type.length || span_equal_nocase(type, SPAN("module")) ||
                span_ends_nocase(type, SPAN("/javascript"));
    if (span_equal_nocase(type, SPAN("speculationrules")))
        markup->inner = TEXT_RULES;
    else if (runs && !has(element, "nomodule"))
        add(markup, element_attribute(element, "src"), REFERENCE_SCRIPT);
}

/* Which of several sizes is taken depends on the screen, and a lazy image on scrolling. */
static void open_image(struct markup *markup, const struct element *element)
{
    if (is_thorough(markup) || (!has(element, "srcset") && !says(element, "loading", "lazy")))
        add(markup, element_attribute(element, "src"), REFERENCE_IMAGE);
    if (is_thorough(markup))
        add_candidates(markup, element_attribute(element, "srcset"));
}

/* Media are loaded only if they are played, and a frame may be anybody's page. */
static void open_embedded(struct markup *markup, const struct element *element)
{
    if (!is_thorough(markup))
        return;
    add(markup, element_attribute(element, "src"), REFERENCE_PRELOAD);
    add_candidates(markup, element_attribute(element, "srcset"));
}

static void open_video(struct markup *markup, const struct element *element)
{
    add(markup, element_attribute(element, "poster"), REFERENCE_IMAGE);
    open_embedded(markup, element);
}

static void open_style(struct markup *markup, const struct element *element)
{
    (void)element;
    markup->inner = TEXT_STYLE;
}

static void open_inert(struct markup *markup, const struct element *element)
{
    markup->inert_depth = element->depth;
}

static void open_picture(struct markup *markup, const struct element *element)
{
    if (!is_thorough(markup))
        open_inert(markup, element);
}

static void open_element(void *context, const struct element *element)
{
    static const struct {
        const char *name;
        void (*open)(struct markup *markup, const struct element *element);
    } elements[] = {
        {"a", open_anchor},        {"img", open_image},       {"link", open_link},
        {"script", open_script},   {"style", open_style},     {"base", open_base},
        {"video", open_video},     {"picture", open_picture}, {"noscript", open_inert},
        {"template", open_inert},  {"textarea", open_inert},  {"xmp", open_inert},
        {"audio", open_embedded},  {"source", open_embedded}, {"track", open_embedded},
        {"iframe", open_embedded},
    };
    struct markup *markup = context;
    if (markup->inert_depth)
        return;
    markup->is_cors = has(element, "crossorigin") || says(element, "type", "module") ||
                      says(element, "rel", "modulepreload");
    for (size_t i = 0; i < COUNT_OF(elements); i++)
        if (span_equal(element->name, span_of(elements[i].name)))
            elements[i].open(markup, element);
    css_scan(markup->reading, element_attribute(element, "style"), true);
}

/* Only lists count. A rule with "where" picks among the page's plain links. */
static void read_speculation_rules(struct markup *markup, struct span text)
{
    static const char *const actions[] = {"prerender", "prefetch"};
    json_t *all =
        text.length <= RULES_MOST_BYTES ? json_loadb(text.data, text.length, 0, NULL) : NULL;
    for (size_t action = 0; action < COUNT_OF(actions); action++) {
        const json_t *rules = json_object_get(all, actions[action]);
        for (size_t rule = 0; rule < json_array_size(rules); rule++) {
            const json_t *urls = json_object_get(json_array_get(rules, rule), "urls");
            for (size_t i = 0; i < json_array_size(urls); i++)
                add(markup, span_of(json_string_value(json_array_get(urls, i))), REFERENCE_HINT);
        }
    }
    json_decref(all);
}

static void close_element(void *context, const struct element *element)
{
    struct markup *markup = context;
    if (element->depth <= markup->inert_depth)
        markup->inert_depth = 0;
    if (markup->inner == TEXT_STYLE)
        css_scan(markup->reading, buffer_span(&markup->text), is_thorough(markup));
    else if (markup->inner == TEXT_RULES)
        read_speculation_rules(markup, buffer_span(&markup->text));
    markup->inner = TEXT_IGNORED;
    buffer_clear(&markup->text);
}

static void take_text(void *context, struct span text)
{
    struct markup *markup = context;
    if (markup->inner != TEXT_IGNORED)
        buffer_add(&markup->text, text);
}

void read_html(struct reading *reading)
{
    struct buffer page = {0};
    struct markup markup = {.reading = reading, .charset = reading_decode(reading, &page)};
    html_walk(reading, buffer_span(&page),
              &(struct markup_handler){open_element, close_element, take_text, &markup});
    buffer_free(&markup.text);
    buffer_free(&markup.url);
    buffer_free(&page);
}
