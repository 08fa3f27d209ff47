#include "wire/read/xml.h"

#include <libxml/HTMLparser.h>
#include <libxml/SAX2.h>
#include <libxml/parserInternals.h>
#include <stdlib.h>

enum {
    /* libxml2 compares each attribute or namespace with all before it. */
    MOST_ATTRIBUTE_SLOTS = 4096,
    MOST_NAMES = 20000,
    XML_SLOTS_PER_ATTRIBUTE = 5, /* name, prefix, namespace, value, its end */
    HTML_SLOTS_PER_ATTRIBUTE = 2,
};

/* Pages leave hundreds of tags open, but libxml2 searches all of them at each end tag. So the
 * depth, summed over a page's bytes, is bounded: to 512 all through the largest. */
#define HTML_MOST_DEPTH_BYTES ((size_t)512 << 22)

struct parse {
    struct reading *reading;
    const struct markup_handler *handler; /* NULL if a tree is built */
    xmlParserCtxt *parser;
    unsigned depth;
    size_t nodes;
    struct span html; /* what the parser has yet to take */
    size_t depth_bytes;
};

void xml_init(void)
{
    xmlInitParser();
}

static struct parse *parse_of(void *parser)
{
    return ((xmlParserCtxt *)parser)->_private;
}

/* The parser is not stopped, which libxml2 survives only in some callbacks: its input ends. */
static bool is_within(struct parse *parse, size_t count, size_t most, enum read_result result)
{
    if (count > most)
        reading_fail(parse->reading, result);
    return parse->reading->result == READ_DONE;
}

/* libxml2 2.14 would rather hide these fields, but has no other way to tell them. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
static size_t attribute_slots(const xmlParserCtxt *parser)
{
    return (size_t)parser->maxatts + (size_t)parser->nsNr;
}
#pragma GCC diagnostic pop

static int feed(void *context, char *room, int size)
{
    struct parse *parse = context;
    const xmlParserCtxt *parser = parse->parser;
    is_within(parse, attribute_slots(parser), MOST_ATTRIBUTE_SLOTS, READ_TOO_LARGE);
    is_within(parse, (size_t)xmlDictSize(parser->dict), MOST_NAMES, READ_TOO_LARGE);
    if (parser->html) {
        struct span piece = span_first(parse->html, (size_t)size);
        parse->depth_bytes += parse->depth * piece.length;
        if (!piece.length ||
            !is_within(parse, parse->depth_bytes, HTML_MOST_DEPTH_BYTES, READ_TOO_DEEP))
            return 0;
        memcpy(room, piece.data, piece.length);
        parse->html = span_after(parse->html, piece.length);
        return (int)piece.length;
    }
    /* libxml2 looks ahead without asking for more, so a short read must mean the end. */
    size_t length = 0;
    for (struct span bytes; (bytes = reading_bytes(parse->reading, (size_t)size - length)).length;
         length += bytes.length)
        memcpy(room + length, bytes.data, bytes.length);
    return (int)length;
}

struct span element_attribute(const struct element *element, const char *name)
{
    size_t slots = element->is_html ? HTML_SLOTS_PER_ATTRIBUTE : XML_SLOTS_PER_ATTRIBUTE;
    for (size_t i = 0; i < element->attribute_count; i++) {
        const char **attribute = (const char **)element->attributes + i * slots;
        if (strcmp(attribute[0], name) != 0)
            continue;
        if (!element->is_html)
            return (struct span){attribute[3], (size_t)(attribute[4] - attribute[3])};
        return attribute[1] ? span_of(attribute[1]) : SPAN("");
    }
    return (struct span){0};
}

static void open_html(void *parser, const xmlChar *name, const xmlChar **attributes)
{
    struct parse *parse = parse_of(parser);
    struct element element = {span_of((const char *)name), ++parse->depth, attributes, 0, true};
    while (attributes && attributes[element.attribute_count * HTML_SLOTS_PER_ATTRIBUTE])
        element.attribute_count++;
    if (parse->reading->result == READ_DONE)
        parse->handler->open(parse->handler->context, &element);
}

static void close_element(void *parser, const xmlChar *name)
{
    struct parse *parse = parse_of(parser);
    struct element element = {.name = span_of((const char *)name), .depth = parse->depth};
    parse->depth -= parse->depth > 0;
    if (parse->reading->result == READ_DONE)
        parse->handler->close(parse->handler->context, &element);
}

static void open_xml(void *parser, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                     int namespace_count, const xmlChar **namespaces, int attribute_count,
                     int defaulted_count, const xmlChar **attributes)
{
    struct parse *parse = parse_of(parser);
    struct element element = {span_of((const char *)name), ++parse->depth, attributes,
                              (size_t)attribute_count, false};
    bool fits = is_within(parse, parse->depth, XML_MOST_DEPTH, READ_TOO_DEEP);
    if (!parse->handler) {
        parse->nodes += 1 + element.attribute_count + (size_t)namespace_count;
        is_within(parse, parse->nodes, XML_MOST_NODES, READ_TOO_LARGE);
        xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
                              attribute_count, defaulted_count, attributes);
    } else if (fits) {
        parse->handler->open(parse->handler->context, &element);
    }
}

static void close_xml(void *parser, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    struct parse *parse = parse_of(parser);
    if (parse->handler) {
        close_element(parser, name);
    } else {
        parse->depth--;
        xmlSAX2EndElementNs(parser, name, prefix, uri);
    }
}

static void take_text(void *parser, const xmlChar *text, int length)
{
    const struct markup_handler *handler = parse_of(parser)->handler;
    if (!handler)
        xmlSAX2Characters(parser, text, length);
    else if (handler->text)
        handler->text(handler->context, (struct span){(const char *)text, (size_t)length});
}

/* Entities are declared only there, and no playlist or index has one. */
static void refuse_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
                           const xmlChar *system_id)
{
    (void)name;
    (void)public_id;
    (void)system_id;
    reading_fail(parse_of(parser)->reading, READ_MALFORMED);
    xmlStopParser(parser);
}

static void ignore_error(void *context, const char *format, ...)
{
    (void)context;
    (void)format;
}

static void begin(struct parse *parse, xmlParserCtxt *parser, const xmlSAXHandler *callbacks)
{
    xmlParserInputBuffer *buffer =
        xmlParserInputBufferCreateIO(feed, NULL, parse, XML_CHAR_ENCODING_NONE);
    if (!parser || !buffer)
        abort();
    xmlSetGenericErrorFunc(NULL, ignore_error); /* for this thread */
    parse->parser = parser;
    parser->_private = parse;
    *parser->sax = *callbacks;
    inputPush(parser, xmlNewIOInputStream(parser, buffer, XML_CHAR_ENCODING_NONE));
}

static xmlDoc *parse_xml(struct reading *reading, const struct markup_handler *handler)
{
    struct parse parse = {.reading = reading, .handler = handler};
    xmlParserCtxt *parser = xmlNewParserCtxt();
    begin(&parse, parser,
          &(xmlSAXHandler){.initialized = XML_SAX2_MAGIC,
                           .startDocument = handler ? NULL : xmlSAX2StartDocument,
                           .internalSubset = refuse_doctype,
                           .startElementNs = open_xml,
                           .endElementNs = close_xml,
                           .characters = take_text,
                           .ignorableWhitespace = take_text,
                           .cdataBlock = take_text});
    /* With no DTD, all that XML_PARSE_NOENT can replace is "&amp;" and its four kin. */
    xmlCtxtUseOptions(parser, XML_PARSE_NONET | XML_PARSE_NOENT | XML_PARSE_COMPACT);
    xmlParseDocument(parser);
    if (!parser->wellFormed)
        reading_fail(reading, READ_MALFORMED);
    xmlDoc *tree = parser->myDoc;
    xmlFreeParserCtxt(parser);
    if (reading->result == READ_DONE)
        return tree;
    xmlFreeDoc(tree);
    return NULL;
}

xmlDoc *xml_read_tree(struct reading *reading)
{
    return parse_xml(reading, NULL);
}

void xml_walk(struct reading *reading, const struct markup_handler *handler)
{
    xmlFreeDoc(parse_xml(reading, handler));
}

void html_walk(struct reading *reading, struct span text, const struct markup_handler *handler)
{
    struct parse parse = {.reading = reading, .handler = handler, .html = text};
    htmlParserCtxt *parser = htmlNewParserCtxt();
    begin(&parse, parser,
          &(xmlSAXHandler){.initialized = 1,
                           .startElement = open_html,
                           .endElement = close_element,
                           .characters = take_text,
                           .cdataBlock = take_text});
    htmlCtxtUseOptions(parser, HTML_PARSE_RECOVER | HTML_PARSE_NONET | HTML_PARSE_IGNORE_ENC);
    xmlSwitchEncoding(parser, XML_CHAR_ENCODING_UTF8);
    htmlParseDocument(parser);
    htmlFreeParserCtxt(parser);
}
