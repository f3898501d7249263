/* What `pthread_create` calls in a program that has tag policies. */
#ifndef CORDON_TAGS_HANDOVER_H
#define CORDON_TAGS_HANDOVER_H

#include "../src/internal.h"

#pragma GCC visibility push(hidden)

/* The tags that the caller has for a thread that runs this function. It comes from `malloc`. */
struct __cordon_tags_parcel *__cordon_tags_pack(word function);
/* Runs the new thread, and frees the parcel. The limit is 0 if the program provided the stack, whose tags then stay. */
void *__cordon_tags_run_thread(struct __cordon_tags_parcel *parcel, word stack_limit, void *(*run)(void *),
                               void *argument);

#pragma GCC visibility pop

#endif
