/* The reports of the `memory` guard: says what is wrong with an access, and what is known of its object. */
#include <stdio.h>

#include "../heap/heap.h"
#include "../report/report.h"

/* What a report tells of an object. */
struct description {
    char name[160];
    const char *made_verb, *freed_verb;
    const void *made, *freed;
    word lower;
};

const void *__cordon_resolve_site(const struct __cordon_site *site) {
    const struct thread *thread = __cordon_state ? known_thread(__cordon_state) : NULL;
    return site && !site->line && thread && thread->call_site ? thread->call_site : site;
}

void **__cordon_shared_hook(void) { return &started_state()->failure_hook; }

static void describe_block(struct state *state, word block, struct description *description) {
    const struct span *span = span_at(state, block);
    word end = handle_upper(block);
    bool is_local = span->use == USE_LOCAL;
    description->made = origin_site(state, *block_origin(state, block));
    const char *name = is_local ? site_text(description->made) : NULL;
    snprintf(description->name, sizeof description->name, name ? "the local `%s`" : "%s",
             name       ? name
             : is_local ? "a local"
                        : "a heap block");
    description->made_verb = is_local ? "declared" : "allocated";
    if (end < DEAD_LIMIT && !is_local) {
        description->freed = state->free_sites[end % FREE_SITE_COUNT];
        description->freed_verb = end & END_MOVED ? "moved by `realloc`" : "freed";
    }
}

static void describe_other(word handle, struct description *description) {
    const struct __cordon_object *object = object_of(handle);
    enum object_kind kind = handle_kind(handle);
    description->made = object_site(object);
    description->made_verb = kind == OBJECT_DECLARED ? "declared" : kind == OBJECT_MAPPING ? "mapped" : "allocated";
    if (kind == OBJECT_DECLARED)
        __cordon_name_object(description->name, sizeof description->name, description->made);
    else
        strcpy(description->name, kind == OBJECT_MAPPING  ? "a mapped file"
                                  : kind == OBJECT_CARVED ? "an object of the program's own allocator"
                                                          : "a heap block");
    if (kind == OBJECT_HOSTED_EXACT || kind == OBJECT_HOSTED_LOOSE) {
        description->freed = ((const struct hosted_block *)(object - (kind == OBJECT_HOSTED_LOOSE)))->free_site;
        description->freed_verb = "freed";
    }
}

/* A handle may be that of a slot that no block has had, or of the space between slots and spans. */
static bool has_object(word handle) {
    enum object_kind kind = handle_kind(handle);
    if (kind == OBJECT_BLOCK)
        return handle_upper(handle) != END_UNUSED;
    return kind != OBJECT_NULL && kind != OBJECT_FORGED && kind != OBJECT_FOREIGN;
}

static struct description describe(word handle) {
    struct description description = {.lower = handle_lower(handle)};
    if (handle_is_block(handle))
        describe_block(__cordon_state, handle, &description);
    else
        describe_other(handle, &description);
    /* Their module may have been unloaded. */
    description.made = is_readable((word)description.made) ? description.made : NULL;
    description.freed = is_readable((word)description.freed) ? description.freed : NULL;
    return description;
}

void __cordon_add_object_notes(struct report *report, word handle) {
    if (!handle || !has_object(handle))
        return;
    struct description description = describe(handle);
    word size = handle_upper(handle) - description.lower;
    char place[32] = "";
    if (has_place(description.made))
        snprintf(place, sizeof place, ", %s here", description.made_verb);
    if (handle_is_live(handle))
        __cordon_add_note(report, description.made, "the object is %s of %lu byte%s at %#lx%s", description.name, size,
                          plural(size), description.lower, place);
    else
        __cordon_add_note(report, description.made, "the object was %s at %#lx%s", description.name, description.lower,
                          place);
    if (has_place(description.freed))
        __cordon_add_note(report, description.freed, "it was %s here", description.freed_verb);
}

static void report_access(const void *site, const char *function, enum cordon_action action, word address, word size,
                          word handle, bool goes_on) {
    handle = handle ? handle : __cordon_find(address);
    handle = __cordon_state && __cordon_is_rebased(address, handle) ? __cordon_find(address) : handle;
    char access[160];
    __cordon_name_access(access, sizeof access, action, size, function);
    struct report report;
    if (handle_kind(handle) == OBJECT_NULL) {
        __cordon_begin_null_report(&report, site, access, address);
    } else if (!has_object(handle)) {
        __cordon_begin_report(&report, site, FAULT_FORGED_POINTER,
                              "%s at %#lx, through a pointer that came from no object", access, address);
    } else {
        struct description description = describe(handle);
        word extent = handle_upper(handle) - description.lower;
        if (handle_is_live(handle))
            __cordon_begin_report(&report, site, FAULT_OUT_OF_BOUNDS, "%s at offset %ld of %s of %lu byte%s", access,
                                  (long)(address - description.lower), description.name, extent, plural(extent));
        else
            __cordon_begin_report(&report, site, FAULT_USE_AFTER_FREE, "%s at offset %ld of %s, whose life has ended",
                                  access, (long)(address - description.lower), description.name);
        __cordon_add_object_notes(&report, handle);
    }
    __cordon_finish_report(&report, goes_on);
}

void __cordon_fail_access(const void *site, const char *function, enum cordon_action action, word address, word size,
                          word handle) {
    report_access(site, function, action, address, size, handle, __cordon_recovers());
}

void __cordon_bad_access(const void *site, word address, word size, word handle) {
    report_access(site, site_text(site), ((const struct __cordon_site *)site)->action, address, size,
                  exact_handle(handle), false);
    __cordon_abort();
}

void __cordon_log_access(const void *site, word address, word size, word handle) {
    report_access(site, site_text(site), ((const struct __cordon_site *)site)->action, address, size,
                  exact_handle(handle), true);
}

void __cordon_fail_free(const void *site, word address, word handle) {
    handle = handle && has_object(handle) ? handle : __cordon_find(address);
    if (!has_object(handle)) {
        __cordon_fail(site, FAULT_INVALID_FREE, 0, "freeing %#lx, which `malloc` did not return", address);
        return;
    }
    struct description description = describe(handle);
    if (address != description.lower)
        __cordon_fail(site, FAULT_INVALID_FREE, handle, "freeing a pointer to offset %ld of %s",
                      (long)(address - description.lower), description.name);
    else if (description.freed_verb && !handle_is_live(handle))
        __cordon_fail(site, FAULT_INVALID_FREE, handle, "freeing %s a second time", description.name);
    else
        __cordon_fail(site, FAULT_INVALID_FREE, handle, "freeing %s, which `malloc` did not return", description.name);
}

static const char *class_name(char letter) {
    static const char letters[] = "vilqpfde{.?";
    static const char *const names[] = {"void",   "int",         "long",       "__int128", "pointer", "float",
                                        "double", "long double", "struct of ", "...",      "unknown"};
    const char *found = strchr(letters, letter);
    return found ? names[found - letters] : "";
}

/* "i(pl.)" becomes "int (pointer, long, ...)". */
static void spell_signature(struct text *text, const char *signature) {
    for (bool starts_list = true; *signature; signature++) {
        if (*signature == '(' || *signature == ')') {
            __cordon_append(text, *signature == '(' ? " (" : ")");
            starts_list = true;
            continue;
        }
        __cordon_append(text, "%s%s", starts_list ? "" : ", ", class_name(*signature));
        starts_list = false;
        if (*signature == '{') {
            __cordon_append(text, "%.*s bytes", (int)strspn(signature + 1, "0123456789"), signature + 1);
            for (int depth = 1; depth > 0 && signature[1]; depth += (*signature == '{') - (*signature == '}'))
                signature++;
        }
    }
}

void __cordon_fail_signature(const void *site, const struct __cordon_function *function) {
    char call[200] = "", callee[200] = "";
    spell_signature(&(struct text){call, 0, sizeof call}, site_text(site));
    spell_signature(&(struct text){callee, 0, sizeof callee}, site_text(function->site));
    struct report report;
    __cordon_begin_report(&report, site, FAULT_BAD_CALL, "call as `%s` of a function that is `%s`", call, callee);
    if (has_place(function->site))
        __cordon_add_note(&report, function->site, "the function is declared here");
    __cordon_finish_report(&report, __cordon_recovers());
}
