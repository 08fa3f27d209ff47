#include "engine/model/senders.h"

#include <string.h>

#include "base/alloc.h"

#include <stdlib.h>

void senders_free(struct senders *senders)
{
    free(senders->latest);
}

static struct batch_head *find(const struct senders *senders, uint64_t sender)
{
    for (size_t i = senders->count; i--;)
        if (senders->latest[i].sender == sender)
            return &senders->latest[i];
    return NULL;
}

bool senders_have(const struct senders *senders, struct batch_head head)
{
    const struct batch_head *latest = find(senders, head.sender);
    return latest && latest->sequence >= head.sequence;
}

void senders_note(struct senders *senders, struct batch_head head)
{
    struct batch_head *old = find(senders, head.sender);
    if (!old && senders->count == SENDERS_MOST)
        old = senders->latest;
    if (old) {
        senders->count--;
        memmove(old, old + 1, (size_t)(senders->latest + senders->count - old) * sizeof *old);
    }
    senders->latest =
        alloc_grow(senders->latest, &senders->capacity, senders->count + 1, sizeof head);
    senders->latest[senders->count++] = head;
}
