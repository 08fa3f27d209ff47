#include "engine/source/guess.h"

const struct source_code source_document = {.ingredient = INGREDIENT_DOCUMENTS};
