/* Offers the updates that machines will take, and has Squid keep them until then. */
#ifndef INKLING_ENGINE_SOURCE_PACKAGES_OFFERS_H
#define INKLING_ENGINE_SOURCE_PACKAGES_OFFERS_H

#include "engine/source/packages/repositories.h"

/* It also counts what is waiting and what is ready, for each repository. */
void offers_advance(struct repositories *all);

void offers_note_answer(struct repositories *all, const struct noted_answer *noted);

#endif
