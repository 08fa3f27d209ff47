/* Sitemaps (sitemaps.org): a <urlset> names pages, and a <sitemapindex> names other sitemaps. */
#include "base/url.h"
#include "wire/read/xml.h"

enum {
    ENTRY_DEPTH = 2, /* of <url> and <sitemap>; the <loc> of an extension lies deeper */
};

struct sitemap {
    struct reading *reading;
    enum reference_kind kind;
    bool in_entry;
    bool in_location;
    struct buffer location;
};

static void open_element(void *context, const struct element *element)
{
    struct sitemap *sitemap = context;
    if (element->depth == 1) {
        bool is_index = span_equal(element->name, SPAN("sitemapindex"));
        sitemap->kind = is_index ? REFERENCE_SITEMAP : REFERENCE_PAGE;
        if (!is_index && !span_equal(element->name, SPAN("urlset")))
            reading_fail(sitemap->reading, READ_MALFORMED);
    } else if (element->depth == ENTRY_DEPTH) {
        sitemap->in_entry = span_equal(
            element->name, sitemap->kind == REFERENCE_PAGE ? SPAN("url") : SPAN("sitemap"));
    }
    sitemap->in_location = sitemap->in_entry && element->depth == ENTRY_DEPTH + 1 &&
                           span_equal(element->name, SPAN("loc"));
    buffer_clear(&sitemap->location);
}

static void take_text(void *context, struct span text)
{
    struct sitemap *sitemap = context;
    if (sitemap->in_location && sitemap->location.length <= URL_MOST_BYTES)
        buffer_add(&sitemap->location, text);
}

static void close_element(void *context, const struct element *element)
{
    (void)element;
    struct sitemap *sitemap = context;
    struct span url = span_trim(buffer_span(&sitemap->location));
    if (sitemap->in_location && url.length && sitemap->location.length <= URL_MOST_BYTES)
        reading_add(sitemap->reading, (struct reference){.url = url, .kind = sitemap->kind});
    sitemap->in_location = false;
}

void read_sitemap(struct reading *reading)
{
    struct sitemap sitemap = {.reading = reading};
    xml_walk(reading, &(struct markup_handler){open_element, close_element, take_text, &sitemap});
    buffer_free(&sitemap.location);
}
