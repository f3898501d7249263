/* The records of stray pointers.
 *
 * Those in memory are in one hash table, where a bucket holds all the records of a granule of locations, so that a copy
 * finds its records quickly. Readers take no lock, and try again if a writer ran meanwhile. Those in slots are in a
 * short list of their thread, which also takes what a signal handler stores while the thread itself is writing the
 * table. */
#include "../core.h"

#define GRANULE 128ul
/* A store may fail, or race with a load of the old value, so a location keeps this many records. */
#define RECORDS_AT_ONE_LOCATION 4
/* A count in the filter that gets here stays. The top bit is the barrier's. */
#define SATURATED 127

static bool is_slot(word location) { return location < 1ul << 21; }

/* The inlined assembly finds a location by `lea`, which ignores a segment, so a thread-local's is a negative offset. */
static word absolute(word location) { return (long)location < 0 ? location + thread_pointer() : location; }

static void count_in_filter(struct state *state, word value, int change) {
    unsigned char *entry = &state->strays.filter[value & 0xffff], old;
    do {
        old = load_relaxed(entry);
        if ((old & SATURATED) == SATURATED)
            return;
    } while (!compare_and_swap(entry, old, (unsigned char)(old + change)));
    if (change > 0 && !load_acquire(&state->strays.exist))
        __cordon_set_strays_exist(state, true);
}

void __cordon_set_strays_exist(struct state *state, bool exist) {
    /* A module that starts meanwhile is either seen here, or sees the flag. */
    for (struct module *done = NULL, *first; (first = load_acquire(&state->modules)) != done; done = first) {
        for (struct module *module = first; module; module = module->next) {
            store_relaxed(&module->view->strays_exist, exist);
            store_relaxed(&module->view->quiet_span_count, exist ? 0 : load_relaxed(&module->view->span_count));
        }
        store_release(&state->strays.exist, exist);
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
    }
}

/* A thread's list. */

static struct slot_record *find_slot_record(struct thread *thread, word location) {
    for (unsigned index = thread ? thread->slot_record_count : 0; index-- > 0;)
        if (thread->slot_records[index].handle && thread->slot_records[index].location == location)
            return &thread->slot_records[index];
    return NULL;
}

/* Records do not move, since a signal handler may be using the list too. */
static void drop_slot_record(struct state *state, struct thread *thread, struct slot_record *record) {
    word value = record->value;
    if (__atomic_exchange_n(&record->handle, 0, __ATOMIC_RELAXED))
        count_in_filter(state, value, -1);
    unsigned count = thread->slot_record_count;
    while (count > 0 && !thread->slot_records[count - 1].handle)
        count--;
    thread->slot_record_count = count;
}

void __cordon_drop_slot_records(struct state *state, struct thread *thread) {
    while (thread->slot_record_count > 0)
        drop_slot_record(state, thread, &thread->slot_records[thread->slot_record_count - 1]);
}

static void add_slot_record(struct state *state, word location, word value, word handle) {
    struct thread *thread = known_thread(state);
    thread = thread ? thread : __cordon_enrol_thread();
    struct slot_record *record = find_slot_record(thread, location);
    if (record)
        drop_slot_record(state, thread, record);
    unsigned index = 0;
    while (index < thread->slot_record_count && thread->slot_records[index].handle)
        index++;
    if (index == SLOT_RECORD_COUNT) {
        index = (unsigned)(hash_bits(location, 16) % SLOT_RECORD_COUNT);
        drop_slot_record(state, thread, &thread->slot_records[index]);
    }
    thread->adding_records++;
    signal_fence();
    count_in_filter(state, value, 1);
    record = &thread->slot_records[index];
    record->handle = handle;
    signal_fence();
    record->location = location;
    record->value = value;
    if (index >= thread->slot_record_count)
        thread->slot_record_count = index + 1;
    signal_fence();
    thread->adding_records--;
}

/* The table. */

static struct stray *record_at(const struct state *state, uint32_t index) {
    return (struct stray *)state->strays.records.base + index;
}
static uint32_t *bucket_of(struct stray_table *table, word location) {
    return &table->buckets[hash_bits(location / GRANULE, table->bits)];
}

/* Fails if this thread has the lock already, or if another has and `wait` is false. */
bool __cordon_lock_strays(struct state *state, bool wait) {
    word self = thread_pointer();
    for (unsigned tries = 0; !compare_and_swap(&state->strays.owner, 0, self); tries++) {
        if (!wait || load_relaxed(&state->strays.owner) == self)
            return false;
        if (tries > 100)
            yield();
    }
    store_relaxed(&state->strays.version, state->strays.version + 1);
    __atomic_thread_fence(__ATOMIC_RELEASE);
    return true;
}

void __cordon_unlock_strays(struct state *state) {
    store_release(&state->strays.version, state->strays.version + 1);
    store_release(&state->strays.owner, 0);
}

static void link_record(struct state *state, struct stray_table *table, uint32_t index) {
    uint32_t *bucket = bucket_of(table, record_at(state, index)->location);
    record_at(state, index)->next = *bucket;
    store_release(bucket, index);
}

/* The old table stays mapped for readers that are still in it. */
static void grow_table(struct state *state) {
    struct stray_table *old = state->strays.table;
    unsigned bits = old ? old->bits + 2 : 9;
    struct stray_table *table = (struct stray_table *)map_memory(0, sizeof *table + (4ul << bits), 0);
    if (!table)
        __cordon_exhausted();
    table->bits = bits;
    for (uint32_t index = 1; index <= state->strays.used; index++)
        if (record_at(state, index)->location)
            link_record(state, table, index);
    store_release(&state->strays.table, table);
}

/* A record that is in no bucket. */
static uint32_t new_record(struct state *state, word location, word value, word handle) {
    struct strays *strays = &state->strays;
    uint32_t index = strays->first_free;
    if (index) {
        strays->first_free = record_at(state, index)->next;
    } else {
        index = strays->used + 1;
        if (!grow_region(&strays->records, (index + 1ul) * sizeof(struct stray)))
            __cordon_exhausted();
        store_release(&strays->used, index);
    }
    struct stray *record = record_at(state, index);
    record->location = location;
    record->value = value;
    record->handle = handle;
    record->fresh = true;
    record->crowded = false;
    strays->count++;
    count_in_filter(state, value, 1);
    return index;
}

static void make_room_in_table(struct state *state) {
    if (!state->strays.table || state->strays.count >> state->strays.table->bits)
        grow_table(state);
}

static void release_filter_entry(struct state *state, word value) {
    word *lingering = &state->strays.lingering[(uint16_t)value / 64], bit = 1ul << value % 64;
    if (state->threaded && !(*lingering & bit))
        *lingering |= bit;
    else
        count_in_filter(state, value, -1);
}

bool __cordon_release_lingering(struct state *state, const word *at_hand) {
    word kept = 0;
    for (word index = 0; index < sizeof state->strays.lingering / sizeof(word); index++) {
        for (word bits = state->strays.lingering[index] & ~at_hand[index]; bits; bits &= bits - 1)
            count_in_filter(state, index * 64 + (word)__builtin_ctzl(bits), -1);
        kept |= state->strays.lingering[index] &= at_hand[index];
    }
    return kept;
}

void __cordon_drop_stray(struct state *state, uint32_t index) {
    struct stray *record = record_at(state, index);
    uint32_t *link = bucket_of(state->strays.table, record->location);
    while (*link != index)
        link = &record_at(state, *link)->next;
    store_release(link, record->next);
    release_filter_entry(state, record->value);
    record->location = 0;
    record->next = state->strays.first_free;
    state->strays.first_free = index;
    state->strays.count--;
}

struct __attribute__((packed)) unaligned {
    word value;
};

static word stored_at(word location) { return ((const volatile struct unaligned *)location)->value; }

/* Whether the value is at its location, or another thread may be about to store it there. */
static bool is_needed(const struct state *state, const struct stray *record) {
    for (const struct thread *thread = load_acquire(&state->threads); thread; thread = thread->next)
        if (thread->storing_at == record->location && thread->storing_value == record->value)
            return true;
    return record->value == stored_at(record->location);
}

static void add_record(struct state *state, word location, word value, word handle) {
    make_room_in_table(state);
    uint32_t oldest = 0, count = 0;
    for (uint32_t index = *bucket_of(state->strays.table, location); index; index = record_at(state, index)->next) {
        struct stray *record = record_at(state, index);
        if (record->location != location)
            continue;
        if (record->value == value) {
            record->handle = handle;
            record->fresh = true;
            return;
        }
        count++;
        oldest = is_needed(state, record) ? oldest : index;
    }
    bool crowded = count >= RECORDS_AT_ONE_LOCATION && oldest;
    if (crowded)
        __cordon_drop_stray(state, oldest);
    uint32_t index = new_record(state, location, value, handle);
    record_at(state, index)->crowded = crowded;
    link_record(state, state->strays.table, index);
}

/* The record of `value` at `location`, or 0. Sets `lost` if another thread has overwritten the value, and its record
 * may have been dropped to make room. The location is read with the table, since the value may come back. */
static inline uint32_t look_up(struct state *state, word location, word value, word *handle, bool *lost) {
    struct strays *strays = &state->strays;
    for (unsigned tries = 0;; tries++) {
        word version = load_acquire(&strays->version);
        struct stray_table *table = load_acquire(&strays->table);
        uint32_t index = table ? load_acquire(bucket_of(table, location)) : 0;
        bool crowded = false;
        *handle = 0;
        for (uint32_t steps = load_relaxed(&strays->used); index && steps > 0; steps--) {
            const volatile struct stray *record = record_at(state, index);
            if (record->location == location) {
                crowded |= record->crowded;
                if (record->value == value) {
                    *handle = record->handle;
                    break;
                }
            }
            index = record->next;
        }
        *lost = crowded && !*handle && stored_at(location) != value;
        __atomic_thread_fence(__ATOMIC_ACQUIRE);
        if (likely(!(version & 1) && version == load_relaxed(&strays->version)) ||
            load_relaxed(&strays->owner) == thread_pointer())
            return *handle ? index : 0;
        if (tries > 100)
            yield();
    }
}

word __cordon_stray_at(word location, word value) {
    struct state *state = __cordon_state;
    if (unlikely(!state))
        return 0;
    if (unlikely(load_relaxed(&state->sweep.concurrent))) {
        __cordon_keep_pointed_to(state, value);
        if (!(state->strays.filter[value & 0xffff] & SATURATED))
            return 0;
    }
    location = absolute(location);
    word handle = 0;
    bool lost = false;
    if (!is_slot(location) && look_up(state, location, value, &handle, &lost))
        return handle;
    struct thread *thread = known_thread(state);
    struct slot_record *record = find_slot_record(thread, location);
    if (record && record->value == value) {
        handle = record->handle;
        if (is_slot(location))
            drop_slot_record(state, thread, record);
        return handle;
    }
    return lost ? handle_of(&state->foreign) : 0;
}

static void note_coming_store(struct state *state, word location, word size, word value) {
    struct thread *thread = known_thread(state);
    if (thread) {
        thread->storing_value = value;
        thread->storing_at = location;
        thread->storing_size = size;
    }
}

static bool is_stray(struct state *state, word value, word handle) {
    if (!handle)
        return false;
    word kind = handle_kind(handle);
    if (kind == OBJECT_FOREIGN || kind == OBJECT_FORGED || (kind == OBJECT_MAPPING && !handle_is_live(handle)))
        return false;
    word found = __cordon_find(value);
    if (kind == OBJECT_NULL)
        return handle_is_live(found) && found != handle_of(&state->foreign);
    if (kind == OBJECT_HOSTED_EXACT || kind == OBJECT_HOSTED_LOOSE)
        return handle_is_live(handle) && (value < handle_lower(handle) || value > handle_upper(handle));
    return found != handle && !__cordon_is_rebased(value, handle);
}

void __cordon_stray_store(word location, word value, word handle) {
    struct state *state = __cordon_state;
    if (unlikely(!state))
        return;
    location = absolute(location);
    handle = exact_handle(handle);
    if (is_stray(state, value, handle)) {
        if (is_slot(location) || !__cordon_lock_strays(state, true)) {
            add_slot_record(state, location, value, handle);
            return;
        }
        note_coming_store(state, location, sizeof value, value);
        add_record(state, location, value, handle);
        __cordon_unlock_strays(state);
        return;
    }
    if (!(load_relaxed(&state->strays.filter[value & 0xffff]) & SATURATED))
        return;
    struct thread *thread = known_thread(state);
    struct slot_record *record = find_slot_record(thread, location);
    if (record)
        drop_slot_record(state, thread, record);
    bool lost = false;
    if (!is_slot(location) && look_up(state, location, value, &handle, &lost) && __cordon_lock_strays(state, true)) {
        uint32_t index = look_up(state, location, value, &handle, &lost);
        if (index)
            __cordon_drop_stray(state, index);
        __cordon_unlock_strays(state);
    }
}

/* Copies. */

static word granule_count(word start, word size) { return (start + size - 1) / GRANULE - start / GRANULE + 1; }

/* Looks without the lock, so it may say yes wrongly. */
static bool may_have_records(struct state *state, word start, word size) {
    struct strays *strays = &state->strays;
    word version = load_acquire(&strays->version);
    uint32_t used = load_acquire(&strays->used);
    struct stray_table *table = load_acquire(&strays->table);
    if (is_slot(start) || !table || !load_relaxed(&strays->count))
        return false;
    if (used <= 4 || granule_count(start, size) > used) {
        for (uint32_t index = 1; index <= used; index++)
            if (load_relaxed(&record_at(state, index)->location) - start < size)
                return true;
        return false;
    }
    for (word granule = round_down(start, GRANULE); granule < start + size; granule += GRANULE) {
        uint32_t steps = 0;
        for (uint32_t index = load_acquire(bucket_of(table, granule)); index;
             index = load_relaxed(&record_at(state, index)->next))
            if (load_relaxed(&record_at(state, index)->location) - start < size || ++steps > used)
                return true;
    }
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return (version & 1) || version != load_relaxed(&strays->version);
}

struct copy {
    struct state *state;
    word to, from;
    /* The new records, which join the table once the old ones at `to` are gone. */
    uint32_t pending;
};

static void visit_records(struct copy *copy, word start, word size, void (*visit)(struct copy *, uint32_t)) {
    struct state *state = copy->state;
    uint32_t used = state->strays.used;
    if (is_slot(start))
        return;
    if (granule_count(start, size) > used) {
        for (uint32_t index = 1; index <= used; index++)
            if (record_at(state, index)->location - start < size)
                visit(copy, index);
        return;
    }
    for (word granule = round_down(start, GRANULE); granule < start + size; granule += GRANULE) {
        for (uint32_t index = *bucket_of(state->strays.table, granule), next; index; index = next) {
            word location = record_at(state, index)->location;
            next = record_at(state, index)->next;
            if (location - start < size && location - granule < GRANULE)
                visit(copy, index);
        }
    }
}

/* A pending record's location has this bit, so that no range holds it. */
#define PENDING (1ul << 63)

static void add_pending(struct copy *copy, word location, word value, word handle) {
    uint32_t index = new_record(copy->state, (location - copy->from + copy->to) | PENDING, value, handle);
    record_at(copy->state, index)->next = copy->pending;
    copy->pending = index;
}

static void copy_record(struct copy *copy, uint32_t index) {
    const struct stray *record = record_at(copy->state, index);
    add_pending(copy, record->location, record->value, record->handle);
}

static void drop_record(struct copy *copy, uint32_t index) { __cordon_drop_stray(copy->state, index); }

/* The lock is free when it returns. */
static void place_pending(struct copy *copy) {
    struct state *state = copy->state;
    struct thread *thread = known_thread(state);
    for (uint32_t index = copy->pending, next; index; index = next) {
        struct stray *record = record_at(state, index);
        next = record->next;
        record->location &= ~PENDING;
        link_record(state, state->strays.table, index);
        if (!is_slot(record->location))
            continue;
        /* A slot holds one record, and it must be that of the value that is there. */
        if (is_slot(copy->from) || stored_at(record->location - copy->to + copy->from) == record->value)
            if (thread)
                add_slot_record(state, record->location, record->value, record->handle);
        __cordon_drop_stray(state, index);
    }
    make_room_in_table(state);
    __cordon_unlock_strays(state);
}

static bool has_slot_records(const struct thread *thread, word start, word size) {
    for (unsigned index = 0; thread && index < thread->slot_record_count; index++)
        if (thread->slot_records[index].handle && thread->slot_records[index].location - start < size)
            return true;
    return false;
}

static __attribute__((noinline)) void move_records(struct state *state, word to, word from, word size) {
    struct thread *thread = known_thread(state);
    thread = thread || !is_slot(to) ? thread : __cordon_enrol_thread();
    if (!__cordon_lock_strays(state, true))
        return;
    make_room_in_table(state);
    note_coming_store(state, to, size, 0);
    struct copy copy = {state, to, from, 0};
    visit_records(&copy, from, size, copy_record);
    for (unsigned index = 0; thread && index < thread->slot_record_count; index++) {
        struct slot_record *record = &thread->slot_records[index];
        bool is_source = record->handle && record->location - from < size;
        if (is_source)
            add_pending(&copy, record->location, record->value, record->handle);
        if ((is_source && is_slot(from)) || record->location - to < size)
            drop_slot_record(state, thread, record);
    }
    visit_records(&copy, to, size, drop_record);
    place_pending(&copy);
}

void __cordon_stray_copy(word to, word from, word size) {
    struct state *state = __cordon_state;
    if (unlikely(!state) || size < 8)
        return;
    if (unlikely(load_relaxed(&state->sweep.concurrent)) && !is_slot(from))
        for (word place = round_up(from, 8); place + 8 <= from + size; place += 8)
            __cordon_keep_pointed_to(state, *(const word *)place);
    __cordon_move_strays(to, from, size);
}

void __cordon_move_strays(word to, word from, word size) {
    struct state *state = __cordon_state;
    const struct thread *thread = known_thread(state);
    if (!size || to == from)
        return;
    if (may_have_records(state, from, size) || may_have_records(state, to, size) ||
        has_slot_records(thread, from, size) || has_slot_records(thread, to, size))
        move_records(state, to, from, size);
}

void __cordon_drop_strays(word location, word size) {
    struct state *state = __cordon_state;
    if (!size || !may_have_records(state, location, size) || !__cordon_lock_strays(state, true))
        return;
    struct copy copy = {state, 0, 0, 0};
    visit_records(&copy, location, size, drop_record);
    __cordon_unlock_strays(state);
}

void __cordon_drop_strays_into(word lower, word upper) {
    struct state *state = __cordon_state;
    if (!__cordon_lock_strays(state, true))
        return;
    for (uint32_t index = 1; index <= state->strays.used; index++)
        if (record_at(state, index)->location && record_at(state, index)->handle - lower < upper - lower)
            __cordon_drop_stray(state, index);
    __cordon_unlock_strays(state);
}

/* A thread that is gone may have been writing. Each record is whole enough, so the lists are made again from them. */
void __cordon_repair_strays(struct state *state) {
    struct strays *strays = &state->strays;
    if (!strays->owner || strays->owner == thread_pointer())
        return;
    strays->count = strays->first_free = 0;
    for (uint32_t index = 1; index <= strays->used; index++) {
        struct stray *record = record_at(state, index);
        record->location = record->location & PENDING ? 0 : record->location;
        if (record->location) {
            strays->count++;
        } else {
            record->next = strays->first_free;
            strays->first_free = index;
        }
    }
    grow_table(state);
    strays->owner = strays->version = 0;
}
