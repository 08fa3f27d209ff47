#include "engine/model/groups.h"

#include "base/alloc.h"
#include "base/hash.h"

/* Providers give one subscriber up to a /29, or a /48. */
enum {
    WIDE_IPV4_BITS = 28,
    WIDE_IPV6_BITS = 40,
};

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

static bool is_wide(const struct network *network)
{
    return network->bits <=
           (address_is_v4(&network->address) ? ADDRESS_V4_BITS + WIDE_IPV4_BITS : WIDE_IPV6_BITS);
}

static bool are_wide(const struct networks *networks)
{
    for (size_t i = 0; i < networks->count; i++)
        if (!is_wide(&networks->items[i]))
            return false;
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

bool groups_is_wide(const struct groups *groups, const struct settings *settings, uint32_t scope)
{
    const struct group *group = table_get(&groups->table, hash_mix(scope));
    return (group && group->is_wide) || groups_shared_name(groups, settings, scope);
}

static void recognize_within(struct groups *groups, struct network range, unsigned bits)
{
    uint32_t first = 0;
    for (size_t i = 12; i < sizeof range.address.bytes; i++)
        first = first << 8 | range.address.bytes[i];
    uint32_t count = bits > range.bits ? 1U << (bits - range.bits) : 1;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t number = first + ((uint64_t)i << (128 - bits));
        for (size_t at = 0; at < 4; at++)
            range.address.bytes[15 - at] = (uint8_t)(number >> 8 * at);
        struct network prefix = {address_masked(&range.address, bits), bits};
        uint32_t scope = groups_scope(groups, span_of(network_format(&prefix).text));
        struct group *group = table_get(&groups->table, hash_mix(scope));
        if (group)
            group->is_wide = true;
    }
}

/* Trying all of IPv4 would take one label in 256 for a prefix, by chance. */
void groups_recognize(struct groups *groups, const struct settings *settings)
{
    static const char *const ranges[] = {"10.0.0.0/8",    "100.64.0.0/10",   "127.0.0.0/8",
                                         "172.16.0.0/12", "192.0.2.0/24",    "192.168.0.0/16",
                                         "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24"};
    struct network range;
    for (size_t i = 0; i < COUNT_OF(ranges) && settings->model_ipv4_prefix <= WIDE_IPV4_BITS; i++)
        if (network_parse(span_of(ranges[i]), &range))
            recognize_within(groups, range, ADDRESS_V4_BITS + settings->model_ipv4_prefix);
}

const struct group *groups_find(const struct groups *groups, struct span name)
{
    return table_get(&groups->table, hash_mix(groups_scope(groups, name)));
}

static uint32_t obtain(struct groups *groups, struct span name, bool is_wide_prefix)
{
    struct group *group = groups_obtain(groups, groups_scope(groups, name));
    for (size_t i = 0; i < name.length && i < sizeof group->name - 1; i++)
        group->name[i] = (char)(name.data[i] >= ' ' && name.data[i] < 0x7f ? name.data[i] : '?');
    group->is_wide = is_wide_prefix;
    return group->scope;
}

uint32_t groups_assign(struct groups *groups, const struct settings *settings,
                       const struct request_event *request)
{
    if (request->label.length)
        return obtain(groups, request->label, false);
    struct address address;
    if (!address_parse(request->client, &address))
        return obtain(groups, domain_of(request->client), false);
    const char *name = named_group_of(settings, &address);
    if (name)
        return obtain(groups, span_of(name), false);
    unsigned bits = address_is_v4(&address) ? ADDRESS_V4_BITS + settings->model_ipv4_prefix
                                            : settings->model_ipv6_prefix;
    struct network prefix = {address_masked(&address, bits), bits};
    return obtain(groups, span_of(network_format(&prefix).text), is_wide(&prefix));
}

void groups_count_request(struct groups *groups, uint32_t scope)
{
    struct group *group = table_get(&groups->table, hash_mix(scope));
    if (group) {
        group->requests++;
        list_move_to_end(&groups->by_use, &group->listed);
    }
}
