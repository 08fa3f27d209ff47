#include "squid/connect/processes.h"

#include "squid/places.h"

#include <dirent.h>
#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    MOST_COMMAND_BYTES = 1 << 20,
    STATE_LISTENING = 10,
};

struct search {
    /* The file that a command line names, `usual_path`, or NULL if it is another program's. */
    const char *(*file_of)(struct span words, const char *usual_path);
    const char *usual_path;
    struct stat wanted;
    uint64_t hinted; /* by a PID file */
};

/* The words end in NUL, the last one too. */
static const char *next_word(struct span *words)
{
    return words->length ? span_cut(words, '\0').data : "";
}

static const char *program_of(struct span *words)
{
    const char *path = next_word(words);
    return path + places_folder(path).length;
}

/* Squid's workers are named in brackets. With -k or -z it serves nobody. */
static const char *file_of_squid(struct span words, const char *path)
{
    if (!span_starts(span_of(program_of(&words)), SPAN("squid")))
        return NULL;
    while (words.length) {
        const char *word = next_word(&words);
        if (word[0] != '-' || word[1] == '-')
            continue;
        const char *letter = word + strcspn(word, "adfklmnuz");
        if (*letter == 'k' || *letter == 'z')
            return NULL;
        if (!*letter || *letter == 'm')
            continue;
        const char *value = letter[1] ? letter + 1 : next_word(&words);
        path = *letter == 'f' ? value : path;
    }
    return path;
}

static const char *file_of_daemon(struct span words, const char *path)
{
    if (strcmp(program_of(&words), "inkling") != 0 || strcmp(next_word(&words), "run") != 0)
        return NULL;
    while (words.length) {
        const char *word = next_word(&words);
        if (strcmp(word, "-c") == 0 || strcmp(word, "--config") == 0)
            path = next_word(&words);
        else if (span_starts(span_of(word), SPAN("--config=")))
            path = word + strlen("--config=");
        else if (span_starts(span_of(word), SPAN("-c")))
            path = word + strlen("-c");
    }
    return path;
}

static bool read_command(pid_t process, struct buffer *command)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/cmdline", (int)process);
    return buffer_add_file(command, path, MOST_COMMAND_BYTES) && command->length;
}

/* As the process sees the path, since one in a container has other files under the same names. */
static bool means_wanted(const struct search *search, pid_t process, const char *file)
{
    struct buffer path = {0};
    buffer_printf(&path, "/proc/%d/%s/%s", (int)process, file[0] == '/' ? "root" : "cwd", file);
    struct stat found;
    bool seen = stat(buffer_text(&path), &found) == 0;
    bool hidden = !seen && (errno == EACCES || errno == EPERM);
    buffer_free(&path);
    if (hidden && file[0] != '/')
        return search->hinted == (uint64_t)process;
    return (seen || (hidden && stat(file, &found) == 0)) && found.st_dev == search->wanted.st_dev &&
           found.st_ino == search->wanted.st_ino;
}

static struct processes find(struct search *search, const char *path)
{
    struct processes found = {0};
    DIR *folder = stat(path, &search->wanted) == 0 ? opendir("/proc") : NULL;
    if (!folder)
        return found;
    for (struct dirent *entry; found.count < PROCESSES_MOST && (entry = readdir(folder));) {
        uint64_t number;
        struct buffer command = {0};
        if (span_to_number(span_of(entry->d_name), &number) &&
            read_command((pid_t)number, &command)) {
            const char *file = search->file_of(buffer_span(&command), search->usual_path);
            if (file && means_wanted(search, (pid_t)number, file))
                found.items[found.count++] = (pid_t)number;
        }
        buffer_free(&command);
    }
    closedir(folder);
    return found;
}

struct processes processes_of_squid(const struct squid_conf *conf)
{
    struct search search = {.file_of = file_of_squid, .usual_path = places_usual_conf()};
    const struct directive *line = squid_conf_last(conf, "pid_filename");
    struct buffer text = {0};
    if (line && buffer_add_file(&text, directive_word(line, 1), 32))
        span_to_number(span_trim(buffer_span(&text)), &search.hinted);
    buffer_free(&text);
    return find(&search, conf->path);
}

struct processes processes_of_daemon(const char *path, const char *usual_path)
{
    return find(&(struct search){.file_of = file_of_daemon, .usual_path = usual_path}, path);
}

bool processes_reload(const struct processes *processes, bool only_try, struct error *error)
{
    for (size_t i = 0; i < processes->count; i++)
        if (kill(processes->items[i], only_try ? 0 : SIGHUP) != 0)
            return FAIL(error, "cannot reload process %d: %s%s", (int)processes->items[i],
                        strerror(errno), errno == EPERM ? " (try sudo)" : "");
    return true;
}

/* One that has ended keeps its number until its parent hears of it, but not its command line. */
bool processes_live(const struct processes *processes)
{
    bool live = true;
    for (size_t i = 0; live && i < processes->count; i++) {
        struct buffer command = {0};
        live = read_command(processes->items[i], &command);
        buffer_free(&command);
    }
    return live;
}

/* Listening sockets come first in the table, which on a busy proxy is long. */
static void count_in_table(const char *path, uint16_t port, struct listeners *listeners)
{
    FILE *table = fopen(path, "re");
    if (!table)
        return;
    for (char row[512]; fgets(row, sizeof row, table);) {
        char local[16];
        char state[16];
        char inode[32];
        if (sscanf(row, " %*[0-9]: %*[0-9A-F]:%15s %*s %15s %*s %*s %*s %*s %*s %31s", local, state,
                   inode) != 3)
            continue;
        if (strtoul(state, NULL, 16) != STATE_LISTENING)
            break;
        if (strtoul(local, NULL, 16) == port) {
            listeners->count++;
            listeners->identity += strtoull(inode, NULL, 10);
        }
    }
    fclose(table);
}

void processes_count_listeners(pid_t process, uint16_t port, struct listeners *listeners)
{
    char path[64];
    for (int six = 0; six <= 1; six++) {
        snprintf(path, sizeof path, "/proc/%d/net/tcp%s", (int)process, six ? "6" : "");
        count_in_table(path, port, listeners);
    }
}

/* `device` is NULL for a socket. `*is_hidden` is set if the process's files cannot be listed. */
static bool has_open(struct span process, uint64_t inode, const dev_t *device, bool *is_hidden)
{
    char pattern[64];
    snprintf(pattern, sizeof pattern, "/proc/%.*s/fd/*", SPAN_ARGS(process));
    glob_t found = {0};
    glob(pattern, GLOB_NOSORT, NULL, &found);
    bool has = false;
    bool has_seen = false;
    for (size_t i = 0; !has && i < found.gl_pathc; i++) {
        struct stat status;
        if (stat(found.gl_pathv[i], &status) != 0)
            continue;
        has_seen = true;
        has = status.st_ino == inode &&
              (device ? status.st_dev == *device : S_ISSOCK(status.st_mode));
    }
    *is_hidden |= !has_seen;
    globfree(&found);
    return has;
}

/* Each number is followed by a space. */
static void list_children(pid_t master, struct buffer *children)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/children", (int)master, (int)master);
    buffer_add_file(children, path, MOST_COMMAND_BYTES);
}

bool processes_keep_port(const struct processes *squid, uint16_t port)
{
    if (!squid->count)
        return false;
    int master = (int)squid->items[0];
    struct listeners listeners = {0};
    processes_count_listeners(master, port, &listeners);
    struct buffer children = {0};
    list_children(master, &children);
    bool keeps = false;
    for (struct span rest = span_trim(buffer_span(&children)); !keeps && rest.length;)
        keeps = has_open(span_next_word(&rest), listeners.identity, NULL, &(bool){false});
    buffer_free(&children);
    return keeps;
}

bool processes_lack_file(const struct processes *squid, const char *path)
{
    struct stat wanted = {0};
    if (!squid->count || (stat(path, &wanted) != 0 && errno != ENOENT))
        return false;
    struct buffer family = {0};
    list_children(squid->items[0], &family);
    buffer_printf(&family, "%d", (int)squid->items[0]);
    bool has = false;
    bool is_hidden = false;
    for (struct span rest = buffer_span(&family); !has && rest.length;)
        has = has_open(span_next_word(&rest), wanted.st_ino, &wanted.st_dev, &is_hidden);
    buffer_free(&family);
    return !has && !is_hidden;
}
