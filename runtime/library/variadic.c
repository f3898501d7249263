/* Which arguments a `va_list` has left.
 *
 * A list keeps the host's layout, so what is known of its call is kept beside it, under the address of the callee's
 * register save area. Every copy of the list holds that address, wherever it was forwarded. The place in the call
 * follows from the list's own offsets, by replaying the calling convention over the classes. */
#include "variadic.h"

#include "thread_state.h"

#define SLOT 8
#define VECTOR_SLOT 16

#if defined __x86_64__

#define GENERAL_AREA (6 * SLOT)
#define WHOLE_AREA (GENERAL_AREA + 8 * VECTOR_SLOT)

struct list {
    /* Read apart, since one wide read would wait for `va_arg`'s narrow write. */
    volatile int general_offset, vector_offset;
    word stack, save_area;
};

/* The end of the saved general registers. */
static word key_of(const struct list *list) { return list->save_area + GENERAL_AREA; }

static struct position position_of(const struct list *list) {
    return (struct position){GENERAL_AREA - list->general_offset, WHOLE_AREA - list->vector_offset, list->stack};
}

static struct list list_on_stack(word stack) { return (struct list){GENERAL_AREA, WHOLE_AREA, stack, 0}; }

#elif defined __aarch64__

struct list {
    word stack, general_top, vector_top;
    int general_offset, vector_offset;
};

static word key_of(const struct list *list) { return list->general_top; }

static int bytes_left(int offset) { return offset < 0 ? -offset : 0; }

static struct position position_of(const struct list *list) {
    return (struct position){bytes_left(list->general_offset), bytes_left(list->vector_offset), list->stack};
}

static struct list list_on_stack(word stack) { return (struct list){stack, 0, 0, 0, 0}; }

#else
#error "the memory guard is for x86-64 and aarch64"
#endif

static word take_stack(struct position *position, word size) {
    word location = (position->stack + size - 1) & -size;
    position->stack = location + size;
    return location;
}

/* Moves past an integer or a pointer, and gives its address. */
static word take_general(struct position *position, word key) {
    if (position->general_left < SLOT)
        return take_stack(position, SLOT);
    position->general_left -= SLOT;
    return key - position->general_left - SLOT;
}

static void take_vector(struct position *position, word size) {
    if (position->vector_left >= VECTOR_SLOT)
        position->vector_left -= VECTOR_SLOT;
    else
        take_stack(position, size);
}

/* Moves past an argument, unless its class does not say where it was passed. */
static inline bool advance(struct position *position, char class) {
    if (is_general_class(class))
        take_general(position, 0);
    else if (class == 'd')
        take_vector(position, SLOT);
    else if (class == 'e')
#ifdef __x86_64__
        take_stack(position, sizeof(long double));
#else
        take_vector(position, sizeof(long double));
#endif
    else
        return false;
    return true;
}

static const char *next_class(const char *class) { return (*class == '{' ? strchr(class, '}') : class) + 1; }

/* Null if there are fewer than `count`. */
static const char *classes_after(const char *class, word count) {
    for (; count && *class; count--)
        class = next_class(class);
    return count ? NULL : class;
}

static bool same_position(struct position a, struct position b) {
    return a.general_left == b.general_left && a.vector_left == b.vector_left && a.stack == b.stack;
}

/* A `longjmp` leaves a frame's entry behind. A foreign function's list at that address will hold other values. */
static word fingerprint(word key, struct position first) {
    word sum = 0;
    for (int left = first.general_left; left >= SLOT; left -= SLOT)
        sum = sum * 31 + *(const word *)(key - left);
    return sum;
}

static bool is_current(const struct variadic_frame *frame) {
    return frame->fingerprint == fingerprint(frame->key, frame->first);
}

/* Null if the list is trusted. */
static inline struct variadic_frame *frame_of(const struct list *list) {
    struct variadic_frame *frames = thread_state()->frames;
    word key = key_of(list);
    for (int index = 0; index < VARIADIC_FRAMES; index++)
        if (frames[index].key == key)
            return key && frames[index].first_class ? &frames[index] : NULL;
    return NULL;
}

static inline const char *replay(struct position from, const char *class, struct position to) {
    for (; !same_position(from, to); class ++)
        if (!advance(&from, *class))
            return NULL;
    return class;
}

/* The class of the list's next argument, the end of the classes if there is none, or null if that is unknown. */
static inline const char *locate(struct variadic_frame *frame, const struct list *list) {
    struct position now = position_of(list);
    const char *class = replay(frame->latest, frame->latest_class, now);
    if (!class)
        class = replay(frame->first, frame->first_class, now);
    if (class)
        frame->latest = now, frame->latest_class = class;
    return class;
}

void __cordon_va_announce(const void *callee, const void *call) {
    struct thread_state *state = thread_state();
    /* In this order, a signal handler's own variadic call can only make this one trusted. */
    state->callee = callee;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    state->call = call;
}

const void *__cordon_va_enter(const void *self) {
    struct thread_state *state = thread_state();
    const void *call = state->call;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    bool is_mine = state->callee == self;
    state->callee = NULL;
    return is_mine ? call : NULL;
}

/* As inline_interface.h numbers them. The arguments beyond the last slot share it. */
static word argument_slot(word number) { return 16384 * smaller(2 + number, 127); }

static word latest_slot(const struct variadic_frame *frame) {
    word number = frame->named;
    for (const char *class = frame->first_class; class < frame->latest_class; class = next_class(class))
        number++;
    return argument_slot(number);
}

/* Moves the records of stray pointers from the call's slots, where they can be read once, to the arguments' places. */
static void settle_strays(const struct variadic_frame *frame, word number) {
    struct position position = frame->first;
    for (const char *class = frame->first_class; *class; class ++, number++) {
        if (*class == 'p') {
            word location = take_general(&position, frame->key), value = *(const word *)location;
            if (__cordon_view.stray_filter[value & 0xffff])
                __cordon_stray_store(location, value, __cordon_stray_at(argument_slot(number), value));
        } else if (!advance(&position, *class)) {
            return;
        }
    }
}

word __cordon_va_start(const void *list, const void *call, word named, word earlier_key) {
    struct variadic_frame *frames = thread_state()->frames, *frame = frames;
    word key = key_of(list);
    /* An entry deeper in the stack is that of a call which has ended. */
    while (frame->key > key && frame < frames + VARIADIC_FRAMES - 1)
        frame++;
    frame->key = key;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    frame->named = named;
    frame->first = frame->latest = position_of(list);
    frame->first_class = frame->latest_class = call ? classes_after(site_text(call), named) : NULL;
    frame->fingerprint = fingerprint(key, frame->first);
    if (frame->first_class && !earlier_key && __cordon_view.strays_exist)
        settle_strays(frame, named);
    return key;
}

void __cordon_va_leave(word key) {
    struct variadic_frame *frames = thread_state()->frames;
    for (int index = 0; index < VARIADIC_FRAMES && key; index++)
        if (frames[index].key == key) {
            frames[index].key = 0;
            return;
        }
}

const char *__cordon_classes_left(const void *list) {
    struct variadic_frame *frame = frame_of(list);
    return frame && is_current(frame) ? locate(frame, list) : NULL;
}

const char *__cordon_class_name(char class) {
    switch (class) {
    case 'i':
    case 'z':
    case 'l':
        return "an integer";
    case 'q':
        return "a 128-bit integer";
    case 'p':
        return "a pointer";
    case 'd':
        return "a double";
    case 'e':
        return "a long double";
    default:
        return "an aggregate";
    }
}

/* Integers of any size and pointers pass for each other, as programs expect, except that an `int` is no pointer. */
static bool may_read_as(const char *passed, const char *wanted) {
    if (is_general_class(*wanted))
        return *wanted == 'p' ? is_pointer_class(*passed) : is_general_class(*passed);
    return *passed == *wanted && (*wanted != '{' || !strncmp(passed, wanted, strlen(wanted)));
}

__attribute__((cold)) static void fail_reading(const void *site, char passed, char wanted) {
    if (!passed)
        __cordon_fail(site, FAULT_OUT_OF_BOUNDS, 0, "va_arg reads past the last argument");
    else
        __cordon_fail(site, FAULT_FORMAT, 0, "va_arg reads %s where the caller passed %s", __cordon_class_name(wanted),
                      passed == wanted ? "one of another type" : __cordon_class_name(passed));
}

word __cordon_va_next(const void *site, const void *list) {
    struct variadic_frame *frame = frame_of(list);
    const char *class = frame ? locate(frame, list) : NULL, *wanted = site_text(site);
    if (!class)
        return 0;
    if (unlikely(!may_read_as(class, wanted))) {
        if (is_current(frame))
            fail_reading(site, *class, *wanted);
        return 0;
    }
    struct position position = position_of(list);
    if (*class != 'p')
        return 0;
    struct argument pointer = stored_argument((const void *)take_general(&position, frame->key));
    /* The place of an argument that follows an aggregate was not known at `va_start`. */
    if (!pointer.handle && unlikely(__cordon_view.strays_exist))
        return __cordon_stray_at(latest_slot(frame), (word)pointer.at);
    return pointer.handle;
}

void __cordon_va_passed(const void *list, const volatile void *copy, word size) {
    struct variadic_frame *frame = frame_of(list);
    if (frame && *frame->latest_class) {
        if (size && __cordon_view.strays_exist)
            __cordon_stray_copy((word)copy, latest_slot(frame), size);
        frame->latest = position_of(list);
        frame->latest_class = next_class(frame->latest_class);
    }
}

struct passed_list __cordon_described_arguments(struct passed *items, const char *classes, va_list *words) {
    word count = 0;
    for (; *classes; classes = next_class(classes), count++) {
        items[count].class = *classes;
        items[count].pointer.at = (const void *)va_arg(*words, word);
        items[count].pointer.handle = va_arg(*words, word);
    }
    return (struct passed_list){items, count};
}

struct passed_list __cordon_listed_arguments(struct passed *items, const char *classes, const void *list) {
    struct position position = position_of(list);
    word count = 0;
    for (; *classes; classes++) {
        struct passed *item = &items[count++];
        *item = (struct passed){*classes, {NULL, 0}};
        if (is_general_class(*classes))
            item->pointer = stored_argument((const void *)take_general(&position, key_of(list)));
        else if (!advance(&position, *classes))
            break;
        if (*classes == 'z')
            item->pointer.at = NULL;
    }
    return (struct passed_list){items, count};
}

void __cordon_list_of_pointers(va_list *list, void **pointers) {
    struct list made = list_on_stack((word)pointers);
    _Static_assert(sizeof made == sizeof *list, "the layout is the host's");
    memcpy(list, (const void *)&made, sizeof made);
}
