#include "engine/source/guess.h"

const struct source_code source_package = {.ingredient = INGREDIENT_PACKAGES};
