#include "replay/log/private_origins.h"

#include "base/url.h"

static bool find_origin(const struct log_line *line, struct address *address)
{
    struct span server = line->server;
    if (server.length && address_parse(scan_word(&server), address))
        return true;
    struct url url;
    return url_parse(line->url, &url) && address_parse(url.host, address);
}

static bool is_link_local(const struct address *address)
{
    const uint8_t *bytes = address->bytes;
    return address_is_v4(address) ? bytes[12] == 169 && bytes[13] == 254
                                  : bytes[0] == 0xfe && (bytes[1] & 0xc0) == 0x80;
}

static const struct network *private_network_of(const struct address *address)
{
    struct networks all = networks_private();
    for (size_t i = 0; i < all.count; i++)
        if (network_contains(&all.items[i], address))
            return &all.items[i];
    return NULL;
}

static bool is_listed(struct private_origins *origins, const struct address *address)
{
    return networks_contain(&(struct networks){.items = origins->networks, .count = origins->count},
                            address);
}

static void widen(struct private_origins *origins)
{
    size_t count = origins->count;
    origins->count = 0;
    for (size_t i = 0; i < count; i++) {
        struct address address = origins->networks[i].address;
        const struct network *network = private_network_of(&address);
        if (network && !is_listed(origins, &address))
            origins->networks[origins->count++] = *network;
    }
}

void private_origins_note(struct private_origins *origins, const struct log_line *line)
{
    struct address address;
    if (line->result != RESULT_MISS && line->result != RESULT_REVALIDATED)
        return;
    origins->all_fetches++;
    if (!find_origin(line, &address) || !private_network_of(&address) || is_link_local(&address))
        return;
    origins->fetches++;
    if (origins->count == PRIVATE_ORIGINS_LISTED && !is_listed(origins, &address))
        widen(origins);
    if (origins->count < PRIVATE_ORIGINS_LISTED && !is_listed(origins, &address))
        origins->networks[origins->count++] = (struct network){address, 128};
}
