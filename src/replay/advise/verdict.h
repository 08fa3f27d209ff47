/* The advice, as one document that can be shown as text or as a page:
 *
 *   verdict      "worth_it", "marginal", "not_worth_it" or "unknown"
 *   headline, reason
 *   sections     each with a title, a text and bars; a bar has a label, a share and a note
 *   settings, assumptions   lists of lines
 */
#ifndef INKLING_REPLAY_ADVISE_VERDICT_H
#define INKLING_REPLAY_ADVISE_VERDICT_H

#include "replay/sim/scenario.h"

#include <jansson.h>

/* `size_source` says where the cache's size came from. The caller owns the result; NULL on
 * failure. */
json_t *verdict_document(const struct scenario *now, const char *size_source, struct error *error);

void verdict_print_text(FILE *out, const json_t *document);

/* One page that loads nothing and runs no script. */
void verdict_print_html(FILE *out, const json_t *document);

#endif
