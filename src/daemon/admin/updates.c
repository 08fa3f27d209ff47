#include "daemon/admin/updates.h"

#include "base/json_text.h"
#include "engine/inspection.h"
#include "engine/source/packages/repositories.h"

static json_t *describe_tally(struct tally tally)
{
    return json_pack("{sIsI}", "count", (json_int_t)tally.count, "bytes", (json_int_t)tally.bytes);
}

static json_t *describe(const struct repositories *all, const struct repository *repository,
                        const char *squid)
{
    json_int_t packages = 0;
    FOR_PACKAGES (package, all)
        packages += package->scope == repository->key && package_was_taken(package);
    return json_pack(
        "{sosssssIsIsososo}", "url", json_text(span_of(repository->url)), "ecosystem",
        repository->ecosystem->name, "squid", squid ? squid : "", "packages", packages,
        "unchanged_seconds", (json_int_t)(model_now_s(all->model) - repository->changed_s),
        "waiting", describe_tally(repository->waiting), "ready", describe_tally(repository->ready),
        "served", describe_tally(repository->served));
}

json_t *updates_document(const struct core *core)
{
    json_t *repositories = json_array();
    for (size_t i = 0; i < core->squid_count; i++) {
        struct engine *engine = core->squids[i].engine;
        const struct repositories *all = engine_repositories(engine);
        FOR_REPOSITORIES (repository, all)
            if (repository->has_packages && repository->is_open)
                json_array_append_new(
                    repositories, describe(all, repository, engine_settings(engine)->squid_name));
    }
    return json_pack("{so}", "repositories", repositories);
}
