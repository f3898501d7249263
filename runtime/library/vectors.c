/* The buffers behind `struct iovec` and `struct msghdr`. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include "argument.h"

void __cordon_check_gather(const void *site, const void *list, word count) {
    const struct iovec *vectors = list;
    /* The system refuses more, and reads none of them. */
    for (word index = 0; index < count && count <= IOV_MAX; index++)
        require_room(site, ACTION_READ, stored_argument(&vectors[index].iov_base), vectors[index].iov_len);
}

static bool all_fit(const struct iovec *vectors, word count) {
    for (word index = 0; index < count && count <= IOV_MAX; index++)
        if (vectors[index].iov_len && vectors[index].iov_len > room_of(stored_argument(&vectors[index].iov_base)))
            return false;
    return true;
}

/* Copies the vectors, with a scratch area in place of each buffer that is too small. */
static void redirect(struct iovec *copies, const struct iovec *vectors, word count) {
    for (word index = 0; index < count; index++) {
        struct argument buffer = stored_argument(&vectors[index].iov_base);
        word size = vectors[index].iov_len;
        copies[index] = (struct iovec){__cordon_fill_begin(buffer.at, buffer.handle, size), size};
    }
}

static void settle(const void *site, const struct iovec *copies, const struct iovec *vectors, word count, long told) {
    word left = told > 0 ? told : 0;
    for (word index = 0; index < count; index++) {
        struct argument buffer = stored_argument(&vectors[index].iov_base);
        word used = smaller(left, copies[index].iov_len);
        if (copies[index].iov_base != buffer.at)
            __cordon_fill_end(site, buffer.at, buffer.handle, copies[index].iov_base, used);
        left -= used;
    }
}

static void *allocate(word size) {
    int saved = errno;
    void *block = malloc(size);
    if (!block)
        __cordon_fail(NULL, FAULT_OUT_OF_BOUNDS, 0, "a vector exceeds its buffer, and there is no memory to try it in");
    errno = saved;
    return block;
}

void *__cordon_scatter_begin(const void *vectors, word count) {
    struct iovec *copies = all_fit(vectors, count) ? NULL : allocate(count * sizeof *copies);
    if (!copies)
        return (void *)vectors;
    redirect(copies, vectors, count);
    return copies;
}

void __cordon_scatter_end(const void *site, const void *vectors, word count, const void *copies, long told) {
    settle(site, copies, vectors, count, told);
    free((void *)copies);
}

/* Checks all of a message but its vectors' buffers. */
static void check_parts(const void *site, const struct msghdr *message, enum cordon_action action) {
    if (message->msg_name)
        require_room(site, action, stored_argument(&message->msg_name), message->msg_namelen);
    if (message->msg_control)
        require_room(site, action, stored_argument(&message->msg_control), message->msg_controllen);
    if (message->msg_iovlen <= IOV_MAX)
        require_room(site, ACTION_READ, stored_argument(&message->msg_iov), message->msg_iovlen * sizeof(struct iovec));
}

void __cordon_check_message(const void *site, const void *header) {
    const struct msghdr *message = header;
    check_parts(site, message, ACTION_READ);
    __cordon_check_gather(site, message->msg_iov, message->msg_iovlen);
}

struct message_copy {
    struct msghdr header;
    struct iovec vectors[];
};

void *__cordon_receive_begin(const void *site, const void *header) {
    const struct msghdr *message = header;
    check_parts(site, message, ACTION_WRITE);
    word count = message->msg_iovlen;
    struct message_copy *copy =
        all_fit(message->msg_iov, count) ? NULL : allocate(sizeof *copy + count * sizeof copy->vectors[0]);
    if (!copy)
        return (void *)header;
    copy->header = *message;
    copy->header.msg_iov = copy->vectors;
    redirect(copy->vectors, message->msg_iov, count);
    return copy;
}

void __cordon_receive_end(const void *site, const void *header, const void *scratch, long told) {
    struct msghdr *message = (struct msghdr *)header;
    struct message_copy *copy = (struct message_copy *)scratch;
    settle(site, copy->vectors, message->msg_iov, message->msg_iovlen, told);
    copy->header.msg_iov = message->msg_iov;
    *message = copy->header;
    free(copy);
}
