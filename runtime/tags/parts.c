/* Finds the buffers that are reached through lists of arguments and through pointers in memory. */
#include <stdarg.h>
#include <sys/socket.h>

#include "../library/argument.h"
#include "tags.h"

enum { VALUE, TAG, EXTENT };
#define PLACES 128

/* The states that this thread's lists have lately been in. */
SHARED __thread struct {
    word count;
    struct list_place {
        word key, frame, index;
    } places[PLACES];
} __cordon_tag_lists;

static word key_of(word policy, word list) {
    word key = policy;
    for (word at = 0; at < sizeof(va_list); at += 8)
        key = (key ^ key >> 29 ^ __cordon_tags_get((const char *)list + at, 8)) * 0x9e3779b97f4a7c15ul;
    return key;
}

void __cordon_tags_note_list(word policy, word list, word frame, word index) {
    __cordon_tag_lists.places[__cordon_tag_lists.count++ % PLACES] =
        (struct list_place){key_of(policy, list), frame, index};
}

word __cordon_tags_find_list(word policy, word list) {
    word key = key_of(policy, list), count = __cordon_tag_lists.count;
    for (word age = 1; age <= smaller(count, PLACES); age++)
        if (__cordon_tag_lists.places[(count - age) % PLACES].key == key)
            return (word)&__cordon_tag_lists.places[(count - age) % PLACES];
    return 0;
}

static const word *argument_of(word frame, word index) {
    return index < __cordon_tags_read(frame, 4) ? (const word *)frame + __cordon_tags_read(frame, 5) + 3 * index : NULL;
}

word __cordon_tags_advance_list(word policy, word list, word found) {
    struct list_place place = found ? *(const struct list_place *)found : (struct list_place){0, 0, 0};
    __cordon_tags_note_list(policy, list, place.frame, place.index + 1);
    return (word)argument_of(place.frame, place.index);
}

/* The part is what the pointer in `cell` points to. */
static bool found_at(struct __cordon_tags_parts *parts, const void *cell, word size) {
    parts->start = *(const word *)cell;
    parts->size = !parts->start ? 0 : size == -1ul ? __cordon_tags_scanned(parts->start, 1, size) : size;
    parts->tag = !parts->width ? 0 : tag_at(__cordon_tags_position((word)cell), parts->plane);
    return true;
}

static bool next_in_message(struct __cordon_tags_parts *parts, const struct msghdr *message, word index) {
    if (index < 2)
        return index ? found_at(parts, &message->msg_control, message->msg_controllen)
                     : found_at(parts, &message->msg_name, message->msg_namelen);
    index -= 2;
    return index < message->msg_iovlen &&
           found_at(parts, &message->msg_iov[index].iov_base, message->msg_iov[index].iov_len);
}

static bool next_argument(struct __cordon_tags_parts *parts, word index) {
    bool is_listed = parts->kind != FURTHER;
    struct list_place place =
        is_listed ? *(struct list_place *)parts->source : (struct list_place){0, parts->source, parts->detail};
    const word *argument = argument_of(place.frame, place.index + index);
    if (!argument || (!is_listed && index >= parts->limit))
        return false;
    parts->start = argument[VALUE];
    parts->tag = argument[TAG];
    if (is_listed)
        parts->size = __cordon_tags_converted(parts->kind, index, parts->detail, parts->start,
                                              index ? argument[-3] : -1ul, parts->limit);
    else
        parts->size = !parts->start              ? 0
                      : argument[EXTENT] == -1ul ? __cordon_tags_string_size((const void *)parts->start)
                                                 : argument[EXTENT];
    return true;
}

int __cordon_tags_next_part(struct __cordon_tags_parts *parts) {
    word index = parts->index++;
    const struct iovec *vectors = (const struct iovec *)parts->source;
    if (parts->source < DEAD_LIMIT)
        return false;
    switch (parts->kind) {
    case STRINGS:
        return found_at(parts, (const word *)parts->source + index, -1ul) && parts->start;
    case VECTORS:
        return index < parts->limit && found_at(parts, &vectors[index].iov_base, vectors[index].iov_len);
    case MESSAGE:
        return next_in_message(parts, (const struct msghdr *)parts->source, index);
    case BUFFER:
    case CURSOR:
        return index == 0 && found_at(parts, (const void *)parts->source, parts->kind == CURSOR ? -1ul : parts->limit);
    default:
        return next_argument(parts, index);
    }
}
