/* One line on stderr per message, from any thread. Never pass a client's address or name, a
 * credential or a URL that a user asked for. */
#ifndef INKLING_BASE_LOG_H
#define INKLING_BASE_LOG_H

enum log_level {
    LEVEL_ERROR = 3, /* syslog's numbers */
    LEVEL_WARNING = 4,
    LEVEL_INFO = 6,
};

void log_message(enum log_level level, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#define log_error(...) log_message(LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_message(LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_message(LEVEL_INFO, __VA_ARGS__)

#endif
