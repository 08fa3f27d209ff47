#include "squid/program.h"

#include "base/alloc.h"
#include "squid/places.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    KEPT_BYTES = 1 << 20,    /* of the output's end */
    SILENCE_MS = 300 * 1000, /* a long list of domains takes minutes to read */
};

static bool start(char *const *arguments, const char *folder, int output, pid_t *child)
{
    const char *const programs[] = {arguments[0], "/usr/sbin/squid", "/usr/local/sbin/squid",
                                    "/usr/local/squid/sbin/squid"};
    size_t count = strcmp(arguments[0], "squid") == 0 ? COUNT_OF(programs) : 1;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
    if (*folder)
        posix_spawn_file_actions_addchdir_np(&actions, folder);
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    bool started = false;
    for (size_t i = 0; !started && i < count; i++)
        started = posix_spawnp(child, programs[i], &actions, &attributes, arguments, environ) == 0;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return started;
}

/* False if the program falls silent without ending. */
static bool collect(int descriptor, struct buffer *output)
{
    char chunk[4096];
    while (poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, SILENCE_MS) > 0) {
        ssize_t count = read(descriptor, chunk, sizeof chunk);
        if (count <= 0)
            return true;
        if (output->length > 2 * KEPT_BYTES)
            buffer_drop(output, KEPT_BYTES);
        buffer_add(output, (struct span){chunk, (size_t)count});
    }
    return false;
}

static enum program_result run(char *const *arguments, const char *folder, struct buffer *output)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return PROGRAM_FAILED;
    pid_t child;
    bool started = start(arguments, folder, ends[1], &child);
    close(ends[1]);
    if (started && !collect(ends[0], output))
        kill(child, SIGKILL);
    close(ends[0]);
    if (!started)
        return PROGRAM_MISSING;
    int status;
    return waitpid(child, &status, 0) == child && status == 0 ? PROGRAM_PASSED : PROGRAM_FAILED;
}

void program_version(struct buffer *version)
{
    run((char *[]){"squid", "-v", NULL}, "", version);
}

char *program_build_option(const char *name, const char *usual)
{
    struct buffer version = {0};
    program_version(&version);
    struct span value = span_of(usual);
    for (struct span rest = buffer_span(&version); rest.length;) {
        struct span option = span_cut(&rest, '\'');
        if (span_equal(span_cut(&option, '='), span_of(name)) && option.length)
            value = option;
    }
    char *copy = span_copy(value);
    buffer_free(&version);
    return copy;
}

static void pick_complaints(struct span output, struct buffer *complaints)
{
    struct span last = SPAN("it gave no reason");
    while (output.length) {
        struct span line = span_trim(span_cut(&output, '\n'));
        if (span_has(span_first(line, sizeof "2000/01/01 00:00:00"), '|'))
            span_cut(&line, '|');
        line = span_trim(line);
        if (!line.length || span_starts(line, SPAN("Processing")))
            continue;
        last = line;
        if (span_starts(line, SPAN("FATAL")) || span_starts(line, SPAN("ERROR")) ||
            span_contains_nocase(line, SPAN("unrecognized"))) {
            buffer_add(complaints, complaints->length ? SPAN("; ") : SPAN(""));
            buffer_add_printable(complaints, line);
        }
    }
    if (!complaints->length)
        buffer_add_printable(complaints, last);
}

bool program_run(char *const *arguments, struct buffer *output, struct error *error)
{
    enum program_result result = run(arguments, "", output);
    struct buffer complaints = {0};
    pick_complaints(buffer_span(output), &complaints);
    if (result == PROGRAM_MISSING)
        error_set(error, "there is no program %s", arguments[0]);
    else if (result == PROGRAM_FAILED)
        error_set(error, "%s failed: %s", arguments[0], buffer_text(&complaints));
    buffer_free(&complaints);
    return result == PROGRAM_PASSED;
}

/* In the file's folder, where our own reader looks for relative includes. */
enum program_result program_parse(const char *conf_path, struct error *error)
{
    struct buffer output = {0};
    struct buffer complaints = {0};
    char *folder = span_copy(places_folder(conf_path));
    char *path = alloc_string(conf_path);
    enum program_result result =
        run((char *[]){"squid", "-k", "parse", "-f", path, NULL}, folder, &output);
    pick_complaints(buffer_span(&output), &complaints);
    if (result == PROGRAM_MISSING)
        error_set(error, "there is no squid program to check the files with: put it in PATH");
    else if (result == PROGRAM_FAILED)
        error_set(error, "squid -k parse failed: %s", buffer_text(&complaints));
    free(path);
    free(folder);
    buffer_free(&complaints);
    buffer_free(&output);
    return result;
}
