/* The engine's door for bodies: it asks to have documents read, and is handed what they name. */
#ifndef INKLING_ENGINE_DOCUMENTS_H
#define INKLING_ENGINE_DOCUMENTS_H

#include "engine/documents_ask.h"
#include "engine/request/verdict.h"

struct engine;

/* Until this is called the engine asks for no reads, as befits a replay, which has no bodies. */
void engine_allow_reads(struct engine *engine);

/* Gives the next read, if there is one to begin now. Each must be answered once. */
bool engine_next_read(struct engine *engine, struct read_ask *ask);
void engine_document(struct engine *engine, uint32_t ticket, const struct read_answer *answer,
                     int64_t now_ms);

/* For the operator's job, which gives the headers, and has the document read itself. If the read
 * may begin, it gets its ticket, and must be answered as the others are. */
enum verdict engine_read_manual(struct engine *engine, struct read_ask *ask);

#endif
