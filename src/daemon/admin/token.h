/* The admin token: a secret in state.dir, which the daemon's user and group can read. */
#ifndef INKLING_DAEMON_ADMIN_TOKEN_H
#define INKLING_DAEMON_ADMIN_TOKEN_H

#include "base/error.h"
#include "base/span.h"

enum {
    TOKEN_LENGTH = 64 /* hexadecimal digits */
};

struct token {
    char text[TOKEN_LENGTH + 1];
};

/* For the daemon: reads the token, or makes one, and the directory if need be. */
bool token_establish(const char *directory, struct token *token, struct error *error);

/* For its clients. The error says what to do. */
bool token_read(const char *directory, struct token *token, struct error *error);

/* Checks the value of an Authorization header, in a time that tells nothing of the token. */
bool token_admits(const struct token *token, struct span authorization);

#endif
