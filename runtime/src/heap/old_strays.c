/* Drops the records of stray pointers that have been overwritten, while the other threads are stopped. */
#include "heap.h"

static bool holds_its_value(struct state *state, const struct stray *record) {
    word value;
    if (in_heap(state, record->location)) {
        if (handle_room(heap_handle(state, record->location), record->location) < sizeof value)
            return false;
        if (span_at(state, record->location)->kind != SPAN_SMALL && !is_readable(record->location))
            return true;
    } else if (state->hosted) {
        return true;
    } else if (!is_readable(record->location) || !is_readable(record->location + 7)) {
        return __cordon_is_mapped(record->location);
    }
    memcpy(&value, (const void *)record->location, sizeof value);
    return value == record->value;
}

/* A thread that is stopped between loading a pointer and asking for its record has the value at hand. */
static void note_values_at_hand(struct state *state) {
    memset(state->sweep.at_hand, 0, sizeof state->sweep.at_hand);
    for (const struct thread *thread = state->threads; thread; thread = thread->next)
        for (unsigned index = 0; thread->status == THREAD_STOPPED && index < SAVED_WORDS; index++)
            state->sweep.at_hand[(uint16_t)thread->saved[index] / 64] |= 1ul << thread->saved[index] % 64;
}

/* A thread may be stopped at the same place for many sweeps. */
static bool is_in_use(const struct state *state, const struct stray *record) {
    if (state->sweep.at_hand[(uint16_t)record->value / 64] >> record->value % 64 & 1)
        return true;
    for (const struct thread *thread = state->threads; thread; thread = thread->next)
        if (thread->key && thread->key != thread_pointer() && thread->status != THREAD_HELD &&
            record->location - thread->storing_at < thread->storing_size)
            return true;
    return false;
}

void __cordon_drop_old_strays(struct state *state) {
    if (!load_relaxed(&state->strays.exist) || !__cordon_lock_strays(state, false))
        return;
    note_values_at_hand(state);
    struct stray *records = (struct stray *)state->strays.records.base;
    for (uint32_t index = 1; index <= state->strays.used; index++) {
        if (!records[index].location)
            continue;
        if (holds_its_value(state, &records[index]) || is_in_use(state, &records[index]))
            records[index].fresh = true;
        else if (records[index].fresh)
            records[index].fresh = false;
        else
            __cordon_drop_stray(state, index);
    }
    bool exist = __cordon_release_lingering(state, state->sweep.at_hand);
    exist |= state->strays.count > 0 || state->hosted || state->detours.sweeps_left > 0;
    for (const struct thread *thread = state->threads; thread; thread = thread->next)
        exist |= thread->key && (thread->slot_record_count > 0 || thread->adding_records > 0);
    if (!exist)
        __cordon_set_strays_exist(state, false);
    __cordon_unlock_strays(state);
}
