/* Passes spans that have room from the sweep to threads, without a lock.
 *
 * A thread takes back its own spans first, in rising order, so that threads share few cache lines and the top of the
 * heap can go back to the system. */
#include "heap.h"

enum { ANY_OWNER = -1 };

static uint8_t offer_for(enum block_use use, unsigned size_class) {
    return (uint8_t)(1 + use * CLASS_COUNT + size_class);
}

static bool take_offer(struct span *span, struct offers *offers, uint8_t offer) {
    if (!compare_and_swap(&span->offer, offer, 0))
        return false;
    __atomic_fetch_sub(&offers->count, 1, __ATOMIC_RELAXED);
    return true;
}

void __cordon_offer_span(struct state *state, struct span *span) {
    if (load_relaxed(&span->offer))
        return;
    __atomic_fetch_add(&state->offers[span->use][span->size_class].count, 1, __ATOMIC_RELAXED);
    store_release(&span->offer, offer_for(span->use, span->size_class));
}

void __cordon_withdraw_span(struct state *state, struct span *span) {
    take_offer(span, &state->offers[span->use][span->size_class], offer_for(span->use, span->size_class));
}

static word claim_from(struct state *state, word index, struct offers *offers, uint8_t offer, int owner) {
    for (word end = load_acquire(&state->heap_size) >> SPAN_SHIFT; index < end && load_relaxed(&offers->count);
         index++) {
        struct span *span = &state->spans[index];
        if (load_relaxed(&span->offer) == offer && (owner == ANY_OWNER || load_relaxed(&span->owner) == owner) &&
            take_offer(span, offers, offer))
            return index;
    }
    return 0;
}

word __cordon_claim_span(struct state *state, struct cache *cache, enum block_use use, unsigned size_class,
                         uint8_t owner) {
    struct offers *offers = &state->offers[use][size_class];
    uint8_t offer = offer_for(use, size_class);
    word index = cache->foraging ? 0 : claim_from(state, cache->span + 1ul, offers, offer, owner);
    if (index)
        return index;
    cache->foraging = true;
    index = claim_from(state, load_relaxed(&offers->cursor), offers, offer, ANY_OWNER);
    index = index ? index : claim_from(state, 1, offers, offer, ANY_OWNER);
    store_relaxed(&offers->cursor, (uint32_t)index);
    return index;
}
