#include "engine/source/guess.h"

const struct source_code source_playlist = {.ingredient = INGREDIENT_PLAYLISTS};
