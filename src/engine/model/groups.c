#include "engine/model/groups.h"

#include "base/hash.h"

void groups_init(struct groups *groups, uint64_t seed, size_t most)
{
    *groups = (struct groups){.seed = seed, .most = most};
    table_init(&groups->table, sizeof(struct group));
}

void groups_free(struct groups *groups)
{
    table_free(&groups->table);
}

static const char *named_group_of(const struct settings *settings, const struct address *address)
{
    const char *name = NULL;
    unsigned most_bits = 0;
    for (size_t i = 0; i < settings->group_count; i++) {
        const struct networks *networks = &settings->groups[i].networks;
        for (size_t j = 0; j < networks->count; j++) {
            const struct network *network = &networks->items[j];
            if ((!name || network->bits > most_bits) && network_contains(network, address)) {
                name = settings->groups[i].name;
                most_bits = network->bits;
            }
        }
    }
    return name;
}

/* "pc7.lab.example.org" is in "lab.example.org". Bare names all share one group. */
static struct span domain_of(struct span host)
{
    struct span domain = host;
    span_cut(&domain, '.');
    if (!domain.length)
        return SPAN("local");
    return span_has(domain, '.') ? domain : host;
}

struct group *groups_obtain(struct groups *groups, uint32_t scope)
{
    struct group *group = table_get(&groups->table, hash_mix(scope));
    if (group)
        return group;
    if (groups->table.count >= groups->most) {
        struct group *oldest = LIST_ITEM(groups->by_use.first, struct group, listed);
        list_remove(&groups->by_use, &oldest->listed);
        table_remove(&groups->table, table_find(&groups->table, oldest->key));
    }
    group = table_obtain(&groups->table, hash_mix(scope));
    group->scope = scope;
    list_append(&groups->by_use, &group->listed);
    return group;
}

uint32_t groups_scope(const struct groups *groups, struct span name)
{
    return (uint32_t)hash_span(name, groups->seed);
}

static bool are_wide(const struct networks *networks)
{
    for (size_t i = 0; i < networks->count; i++) {
        const struct network *network = &networks->items[i];
        if (network->bits > (address_is_v4(&network->address) ? ADDRESS_V4_BITS + 29 : 64))
            return false;
    }
    return true;
}

const char *groups_shared_name(const struct groups *groups, const struct settings *settings,
                               uint32_t scope)
{
    for (size_t i = 0; i < settings->group_count; i++) {
        const struct named_group *group = &settings->groups[i];
        if (groups_scope(groups, span_of(group->name)) == scope)
            return are_wide(&group->networks) ? group->name : NULL;
    }
    return NULL;
}

const struct group *groups_find(const struct groups *groups, struct span name)
{
    return table_get(&groups->table, hash_mix(groups_scope(groups, name)));
}

static uint32_t obtain(struct groups *groups, struct span name)
{
    struct group *group = groups_obtain(groups, groups_scope(groups, name));
    for (size_t i = 0; i < name.length && i < sizeof group->name - 1; i++)
        group->name[i] = (char)(name.data[i] >= ' ' && name.data[i] < 0x7f ? name.data[i] : '?');
    return group->scope;
}

uint32_t groups_assign(struct groups *groups, const struct settings *settings,
                       const struct request_event *request)
{
    if (request->label.length)
        return obtain(groups, request->label);
    struct address address;
    if (!address_parse(request->client, &address))
        return obtain(groups, domain_of(request->client));
    const char *name = named_group_of(settings, &address);
    if (name)
        return obtain(groups, span_of(name));
    unsigned bits = address_is_v4(&address) ? ADDRESS_V4_BITS + settings->model_ipv4_prefix
                                            : settings->model_ipv6_prefix;
    struct network prefix = {address_masked(&address, bits), bits};
    return obtain(groups, span_of(network_format(&prefix).text));
}

void groups_count_request(struct groups *groups, uint32_t scope)
{
    struct group *group = table_get(&groups->table, hash_mix(scope));
    if (group) {
        group->requests++;
        list_move_to_end(&groups->by_use, &group->listed);
    }
}
