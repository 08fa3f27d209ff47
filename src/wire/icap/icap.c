#include "wire/icap/icap.h"

#include "wire/icap/reply.h"

/* What one call of icap_advance() works on. Each state's function returns true to go on with the
 * next state, or false to report `progress`. */
struct step {
    struct icap_parser *parser;
    struct span *input;
    struct icap_message *message;
    struct buffer *output;
    bool head_is_parsed; /* into `message`, from this very input */
    enum icap_progress progress;
};

static bool fail(struct step *step, enum icap_status status)
{
    /* In the middle of an echo, a status line would be taken for part of the body. */
    if (!step->parser->echoes)
        icap_reply_error(step->output, status);
    step->parser->state = ICAP_AT_END;
    step->progress = ICAP_MALFORMED;
    return false;
}

/* The first line with its ending; empty if it is not complete. */
static struct span first_line(struct span text)
{
    const char *end = text.length ? memchr(text.data, '\n', text.length) : NULL;
    return span_first(text, end ? (size_t)(end - text.data) + 1 : 0);
}

static bool is_blank(struct span line)
{
    return line.length == 1 || (line.length == 2 && line.data[0] == '\r');
}

static bool read_head(struct step *step)
{
    struct icap_parser *parser = step->parser;
    struct icap_head *head = &step->message->head;
    bool is_new = !parser->head_bytes;
    parser->echoes = false;

    struct span line;
    while ((line = first_line(span_after(*step->input, parser->head_bytes))).length) {
        if (!parser->head_bytes && is_blank(line)) {
            *step->input = span_after(*step->input, line.length);
            continue;
        }
        parser->head_bytes += line.length;
        if (is_blank(line))
            break;
    }
    if ((line.length ? parser->head_bytes : step->input->length) > ICAP_MOST_HEAD_BYTES)
        return fail(step, ICAP_BAD_REQUEST);
    if (!line.length) {
        /* A peer that speaks something else may never send an empty line. */
        enum icap_status status = ICAP_OK;
        if (is_new && parser->head_bytes)
            status = icap_parse_request_line(first_line(*step->input), head);
        return status == ICAP_OK ? false : fail(step, status);
    }

    enum icap_status status = icap_parse_head(span_first(*step->input, parser->head_bytes), head);
    if (status != ICAP_OK)
        return fail(step, status);
    step->head_is_parsed = true;
    parser->wanted_bytes = parser->head_bytes + head->request_bytes + head->reply_bytes;
    bool awaits_preview = head->for_playlists && head->has_body && head->has_preview;
    parser->state = awaits_preview ? ICAP_AT_PREVIEW : ICAP_AT_HTTP_HEADS;
    return true;
}

/* Extensions do not matter: a preview gets 204 whether or not it ends in "ieof". */
static bool parse_chunk_size(struct span line, uint64_t *size)
{
    struct span digits = span_trim(span_cut(&line, ';'));
    *size = 0;
    for (size_t at = 0; at < digits.length; at++) {
        char digit = digits.data[at];
        int letter = digit | 0x20;
        bool is_decimal = digit >= '0' && digit <= '9';
        if ((!is_decimal && (letter < 'a' || letter > 'f')) || *size >> 59)
            return false;
        *size = *size * 16 + (uint64_t)(is_decimal ? digit - '0' : letter - 'a' + 10);
    }
    return digits.length > 0;
}

static bool report_heads(struct step *step, struct span preview, bool preview_is_whole)
{
    struct icap_parser *parser = step->parser;
    struct icap_message *message = step->message;
    struct icap_head *head = &message->head;
    /* The input may have moved since the head was checked. */
    if (!step->head_is_parsed)
        icap_parse_head(span_first(*step->input, parser->head_bytes), head);

    struct span rest = span_after(*step->input, parser->head_bytes);
    message->request = span_first(rest, head->request_bytes);
    message->reply = span_first(span_after(rest, head->request_bytes), head->reply_bytes);
    message->preview = preview;
    message->preview_is_whole = preview_is_whole;
    *step->input = span_after(*step->input, (size_t)parser->wanted_bytes);
    *parser = (struct icap_parser){
        .state = head->has_body ? ICAP_AT_CHUNK_SIZE : ICAP_AT_ANSWER,
        .method = head->method,
        .service = head->service,
        .for_playlists = head->for_playlists,
        .is_own = head->is_own,
        .echoes = head->method != ICAP_OPTIONS && !head->allows_204,
        .closes = head->closes,
    };
    if (parser->echoes)
        icap_reply_echo(step->output, head,
                        head->method == ICAP_REQMOD ? message->request : message->reply);
    step->progress = ICAP_HEADS;
    return false;
}

static bool read_http_heads(struct step *step)
{
    return step->input->length >= step->parser->wanted_bytes &&
           report_heads(step, (struct span){0}, false);
}

/* Only looks ahead, and leaves the chunks and their faults to the states that follow. */
static bool read_preview(struct step *step)
{
    struct icap_parser *parser = step->parser;
    struct span chunks =
        span_first(span_after(*step->input, (size_t)parser->wanted_bytes), ICAP_MOST_PREVIEW_BYTES);
    for (struct span line; (line = first_line(span_after(chunks, parser->preview_bytes))).length;) {
        uint64_t size;
        if (!parse_chunk_size(line, &size) || size > ICAP_PLAYLIST_BYTES)
            return read_http_heads(step);
        if (!size)
            return report_heads(step, span_first(chunks, parser->preview_bytes),
                                span_contains_nocase(line, SPAN("ieof")));
        size_t data_end = parser->preview_bytes + line.length + (size_t)size;
        struct span ending = first_line(span_after(chunks, data_end));
        if (!ending.length)
            break;
        if (!is_blank(ending))
            return read_http_heads(step);
        parser->preview_bytes = data_end + ending.length;
    }
    return chunks.length == ICAP_MOST_PREVIEW_BYTES && read_http_heads(step);
}

void icap_join_preview(struct span preview, struct buffer *body)
{
    for (uint64_t size; parse_chunk_size(span_cut(&preview, '\n'), &size);) {
        buffer_add(body, span_first(preview, (size_t)size));
        preview = span_after(preview, (size_t)size);
        span_cut(&preview, '\n');
    }
}

static void pass_body(struct step *step, struct span part)
{
    if (step->parser->echoes)
        buffer_add(step->output, part);
    *step->input = span_after(*step->input, part.length);
}

static bool peek_line(struct step *step, struct span *line)
{
    *line = first_line(span_first(*step->input, ICAP_MOST_LINE_BYTES));
    if (!line->length && step->input->length >= ICAP_MOST_LINE_BYTES)
        return fail(step, ICAP_BAD_REQUEST);
    return line->length > 0;
}

static bool read_chunk_size(struct step *step)
{
    struct icap_parser *parser = step->parser;
    struct span line;
    if (!peek_line(step, &line))
        return false;
    if (!parse_chunk_size(line, &parser->wanted_bytes))
        return fail(step, ICAP_BAD_REQUEST);
    pass_body(step, line);
    parser->state = parser->wanted_bytes ? ICAP_AT_CHUNK_DATA : ICAP_AT_TRAILER;
    return true;
}

static bool read_chunk_data(struct step *step)
{
    struct icap_parser *parser = step->parser;
    struct span part = *step->input;
    if (part.length > parser->wanted_bytes)
        part.length = (size_t)parser->wanted_bytes;
    pass_body(step, part);
    parser->wanted_bytes -= part.length;
    if (parser->wanted_bytes)
        return false;
    parser->state = ICAP_AT_CHUNK_END;
    return true;
}

static bool read_chunk_end(struct step *step)
{
    struct span line = first_line(span_first(*step->input, 2));
    if (!line.length && step->input->length < 2)
        return false;
    if (!is_blank(line))
        return fail(step, ICAP_BAD_REQUEST);
    pass_body(step, line);
    step->parser->state = ICAP_AT_CHUNK_SIZE;
    return true;
}

static bool read_trailer(struct step *step)
{
    struct span line;
    if (!peek_line(step, &line))
        return false;
    pass_body(step, line);
    if (is_blank(line))
        step->parser->state = ICAP_AT_ANSWER;
    return true;
}

static bool answer(struct step *step)
{
    struct icap_parser *parser = step->parser;
    if (parser->method == ICAP_OPTIONS)
        icap_reply_options(step->output, parser->service,
                           parser->for_playlists ? ICAP_PLAYLIST_BYTES : 0, parser->interest,
                           parser->closes);
    else if (!parser->echoes)
        icap_reply_unchanged(step->output, parser->range, parser->closes);
    parser->state = parser->closes ? ICAP_AT_END : ICAP_AT_HEAD;
    step->progress = ICAP_ANSWERED;
    return false;
}

static bool transition(struct step *step)
{
    switch (step->parser->state) {
    case ICAP_AT_HEAD:
        return read_head(step);
    case ICAP_AT_HTTP_HEADS:
        return read_http_heads(step);
    case ICAP_AT_PREVIEW:
        return read_preview(step);
    case ICAP_AT_CHUNK_SIZE:
        return read_chunk_size(step);
    case ICAP_AT_CHUNK_DATA:
        return read_chunk_data(step);
    case ICAP_AT_CHUNK_END:
        return read_chunk_end(step);
    case ICAP_AT_TRAILER:
        return read_trailer(step);
    case ICAP_AT_ANSWER:
        return answer(step);
    case ICAP_AT_END:
        break;
    }
    return false;
}

enum icap_progress icap_advance(struct icap_parser *parser, struct span *input,
                                struct icap_message *message, struct buffer *output)
{
    struct step step = {parser, input, message, output, .progress = ICAP_STARVED};
    while (transition(&step))
        continue;
    return step.progress;
}
