/* The advice, as one document that can be shown as text or as a page:
 *
 *   verdict      "worth_it", "marginal", "not_worth_it" or "unknown"
 *   headline, reason
 *   forecast, cache, log     the figures, as numbers; the first two are null without a study
 *   estimates, tunnels       likewise
 *   sections     each with a name, a title, a text, a measure and bars of that measure; a bar has a
 *                label, a share and a note
 *   settings, assumptions   lists of lines
 */
#ifndef INKLING_REPLAY_ADVISE_VERDICT_H
#define INKLING_REPLAY_ADVISE_VERDICT_H

#include "replay/advise/proxy_facts.h"

#include <jansson.h>

/* The caller owns the result; NULL on failure. */
json_t *verdict_document(const struct proxy_facts *proxy, struct error *error);

/* False if so many lines were not understood that there is no verdict. */
bool verdict_can_read(const struct trace_summary *log);

/* The settings as one string that can be pasted, with each file's name as a comment. NULL if there
 * are none. The caller owns it. */
json_t *verdict_settings_text(const json_t *document);

void verdict_print_text(FILE *out, const json_t *document);

/* One page that loads nothing and runs no script. */
void verdict_print_html(FILE *out, const json_t *document);

#endif
