#include "engine/source/guess.h"

const struct source_code source_page = {.ingredient = INGREDIENT_PAGE_OBJECTS};
