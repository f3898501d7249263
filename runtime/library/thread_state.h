/* What the checks of the C library keep for each thread. */
#ifndef CORDON_THREAD_STATE_H
#define CORDON_THREAD_STATE_H

#include "argument.h"

/* A place in a `va_list`: how many bytes of each register save area are left, and the next argument on the stack. */
struct position {
    int general_left, vector_left;
    word stack;
};

/* A variadic call whose callee is running, with its lists' first position and the last one that was asked about. */
struct variadic_frame {
    word key, fingerprint;
    /* How many parameters the callee names. */
    word named;
    /* Null if the call is trusted. */
    const char *first_class, *latest_class;
    struct position first, latest;
};

#define VARIADIC_FRAMES 24

struct thread_state {
    /* The variadic call that is being made. */
    const void *callee, *call;
    /* The string that `strtok` is working through. */
    const void *tokenised;
    struct variadic_frame frames[VARIADIC_FRAMES];
};

_Static_assert(sizeof(struct thread_state) <= LIBRARY_STATE_SIZE, "the state must fit its area");

static inline struct thread_state *thread_state(void) { return __cordon_library_state(); }

#endif
