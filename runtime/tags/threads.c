/* Hands tags to a new thread, and keeps those of an old one from outliving it, since stacks are reused. */
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "tags.h"

#define POLICIES (sizeof __cordon_tag_frames / sizeof(word))
/* A stack's limit is reckoned from the thread's record, which lies this near its top. */
#define LIMIT_ERROR 4096

/* A copy of each frame that describes the call of the thread's function. */
struct __cordon_tags_parcel {
    word frames[POLICIES], stack_limit, words[];
};

static word words_for(word frame, word function) {
    bool is_for_it = __cordon_tags_read(frame, FRAME_TOKEN) == function && __cordon_tags_read(frame, FRAME_COUNT) == 1;
    return is_for_it ? __cordon_tags_read(frame, FRAME_ARGUMENTS_AT) + ARGUMENT_WORDS : 0;
}

struct __cordon_tags_parcel *__cordon_tags_pack(word function) {
    word total = 0;
    for (word policy = 0; policy < POLICIES; policy++)
        total += words_for(__cordon_tag_frames[policy], function);
    struct __cordon_tags_parcel *parcel = malloc(sizeof *parcel + total * sizeof(word));
    if (!parcel)
        __cordon_tags_give_up("there is no memory for the tags of a new thread");
    word *next = parcel->words;
    for (word policy = 0; policy < POLICIES; policy++) {
        word frame = __cordon_tag_frames[policy], count = words_for(frame, function);
        parcel->frames[policy] = count ? (word)memcpy(next, (const void *)frame, count * sizeof(word)) : 0;
        next += count;
    }
    return parcel;
}

static int wipe_thread_locals(struct dl_phdr_info *module, size_t size, void *unused) {
    (void)size, (void)unused;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum; header++)
        if (header->p_type == PT_TLS && module->dlpi_tls_data)
            __cordon_tags_wipe((word)module->dlpi_tls_data, header->p_memsz);
    return 0;
}

static void finish(struct __cordon_tags_parcel *parcel) {
    memset(__cordon_tag_frames, 0, sizeof __cordon_tag_frames);
    free(parcel);
}

/* The thread exits or is cancelled, so its functions have not ended their locals. */
static __attribute__((noinline)) void abandon(void *argument) {
    struct __cordon_tags_parcel *parcel = argument;
    word lower = parcel->stack_limit + LIMIT_ERROR, here = (word)__builtin_frame_address(0);
    if (parcel->stack_limit && lower < here)
        __cordon_tags_wipe(lower, here - lower);
    finish(parcel);
}

void *__cordon_tags_run_thread(struct __cordon_tags_parcel *parcel, word stack_limit, void *(*run)(void *),
                               void *argument) {
    void *result;
    parcel->stack_limit = stack_limit;
    if (stack_limit)
        dl_iterate_phdr(wipe_thread_locals, NULL);
    memcpy(__cordon_tag_frames, parcel->frames, sizeof parcel->frames);
    pthread_cleanup_push(abandon, parcel);
    result = run(argument);
    pthread_cleanup_pop(0);
    finish(parcel);
    return result;
}
