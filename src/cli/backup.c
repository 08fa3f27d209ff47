/* `inkling backup` and `inkling restore`. */
#include "store/backup.h"
#include "base/log.h"
#include "cli/command.h"
#include "cli/remote.h"

#include <time.h>

enum {
    POLL_MS = 100,
    SAVE_MOST_MS = 10 * 60 * 1000, /* a busy daemon saves in the gaps between events */
};

/* `order` is the daemon's answer to POST /save. */
static bool await_save(const struct settings *settings, const json_t *order, struct error *error)
{
    double due = json_number_at(order, "saves");
    for (int waited_ms = 0; waited_ms < SAVE_MOST_MS; waited_ms += POLL_MS) {
        json_t *status = remote_get(settings, "/status", error);
        if (!status)
            return false;
        bool saved = json_number_at(status, "store.saves") >= due;
        error_set(error, "%s", json_text_at(status, "store.error"));
        json_decref(status);
        if (saved || error->text[0])
            return saved;
        nanosleep(&(struct timespec){0, POLL_MS * 1000000L}, NULL);
    }
    return FAIL(error, "the daemon has not saved in time");
}

static enum exit_status back_up(const struct invocation *invocation)
{
    if (invocation->operand_count != 1)
        return invocation_refuse(invocation, "give the name of the file to write");
    const struct settings *settings = &invocation->settings;
    struct error unsaved;
    struct error error;
    json_t *order = remote_call(settings, "POST", "/save", NULL, &unsaved);
    bool is_fresh = order && await_save(settings, order, &unsaved);
    json_decref(order);
    if (!backup_write(settings->state_dir, invocation->operands[0], &error))
        return command_fail(&error);
    if (!is_fresh)
        log_warning("the backup holds what was last saved, since %s", unsaved.text);
    log_info("%s is backed up in %s", settings->state_dir, invocation->operands[0]);
    return EXIT_OK;
}

static enum exit_status restore(const struct invocation *invocation)
{
    if (invocation->operand_count != 1)
        return invocation_refuse(invocation, "give the file that inkling backup wrote");
    struct error error;
    if (!backup_stage(&invocation->settings, invocation->operands[0], &error))
        return command_fail(&error);
    log_info("the backup is sound, and the daemon takes it up when it next starts: run inkling "
             "restart");
    return EXIT_OK;
}

const struct command command_backup = {
    .name = "backup",
    .operands = "FILE",
    .summary = "Write the model, the history and the jobs to a file, while the daemon runs.",
    .example = "sudo inkling backup /var/backups/inkling.tar.gz",
    .takes_bad_settings = true,
    .run = back_up,
};

const struct command command_restore = {
    .name = "restore",
    .operands = "FILE",
    .summary = "Check a backup, and have the daemon take it up at its next start.",
    .example = "sudo inkling restore /var/backups/inkling.tar.gz && sudo inkling restart",
    .run = restore,
};
