/* The Lua scripts through which a daemon uses the stream. Redis runs each one atomically.
 *
 * All take three keys: the stream, the sum of its batches' sizes, and its generation. A stream that
 * is deleted and begun again has another generation; one that is only trimmed does not.
 *
 * Appending and reading take as their last argument the generation that the daemon knows. If the
 * stream has another, they do nothing and return nil. A daemon must not append before it has sent
 * again what was lost, since the others skip a batch that comes after a later one. */
#ifndef INKLING_DAEMON_FLEET_SCRIPTS_H
#define INKLING_DAEMON_FLEET_SCRIPTS_H

/* Arguments: two ids. Returns 1 for each that is in the stream, else 0; and the generation. */
extern const char script_check[];

/* Arguments: a batch, the most bytes, and the greatest age in milliseconds. Returns the entry's id
 * and the generation. */
extern const char script_append[];

/* Arguments: the id last read, and the size of the largest batch. Returns a few milliseconds'
 * work: ids and batches in turn. An entry that is too large comes as an empty one. */
extern const char script_read[];

#endif
