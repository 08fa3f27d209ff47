#include "store/folder.h"

#include "base/alloc.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

struct store *store_open(const char *folder, enum store_refusal *refusal, struct error *error)
{
    *refusal = STORE_UNUSABLE;
    int descriptor = -1;
    if ((mkdir(folder, 0750) != 0 && errno != EEXIST) || access(folder, W_OK | X_OK) != 0 ||
        (descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0) {
        error_set(error, "cannot use %s (state.dir): %s", folder, strerror(errno));
        return NULL;
    }
    if (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno == EWOULDBLOCK) {
            *refusal = STORE_HELD;
            error_set(error, "the model in %s is in use by a running daemon, or by inkling train",
                      folder);
        } else {
            error_set(error, "cannot lock %s (state.dir): %s", folder, strerror(errno));
        }
        close(descriptor);
        return NULL;
    }
    struct store *store = alloc_zeroed(1, sizeof *store);
    store->folder = descriptor;
    buffer_printf(&store->path, "%s/model.db", folder);
    buffer_printf(&store->draft_path, "%s/model.db.new", folder);
    unlink(store->draft_path.data);
    return store;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    store_stop_saving(store);
    close(store->folder);
    buffer_free(&store->path);
    buffer_free(&store->draft_path);
    free(store);
}

const struct counters *store_counters(const struct store *store)
{
    return &store->counters;
}
