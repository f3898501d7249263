/* Builds text without allocating, writes it to the log, and ends the process. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

#include "report.h"

static void append_list(struct text *text, const char *format, va_list arguments) {
    size_t room = text->capacity - text->length;
    int wanted = vsnprintf(text->bytes + text->length, room, format, arguments);
    if (wanted > 0)
        text->length += (size_t)wanted < room ? (size_t)wanted : room - 1;
}

void __cordon_append(struct text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    append_list(text, format, arguments);
    va_end(arguments);
}

/* The length of the well-formed UTF-8 sequence of several bytes at `bytes`, or 0. */
static int sequence_length(const unsigned char *bytes) {
    int length = *bytes < 0xc2 ? 0 : *bytes < 0xe0 ? 2 : *bytes < 0xf0 ? 3 : *bytes < 0xf5 ? 4 : 0;
    unsigned lowest = *bytes == 0xe0   ? 0xa0
                      : *bytes == 0xf0 ? 0x90
                                       : 0x80,
             highest = *bytes == 0xed   ? 0x9f
                       : *bytes == 0xf4 ? 0x8f
                                        : 0xbf;
    for (int index = 1; index < length; index++, lowest = 0x80, highest = 0xbf)
        if (bytes[index] < lowest || bytes[index] > highest)
            return 0;
    return length;
}

/* Bytes that are not UTF-8 are taken for Latin-1. */
void __cordon_append_json(struct text *text, const char *string) {
    if (!string) {
        __cordon_append(text, "null");
        return;
    }
    __cordon_append(text, "\"");
    /* Room is kept for the rest of the line, so that a long string cannot leave it unfinished. */
    for (const unsigned char *next = (const unsigned char *)string; *next && text->length + 512 < text->capacity;
         next++) {
        int length = sequence_length(next);
        if (length)
            __cordon_append(text, "%.*s", length, next);
        else
            __cordon_append(text,
                            *next == '"' || *next == '\\' ? "\\%c"
                            : *next < ' ' || *next > '~'  ? "\\u%04x"
                                                          : "%c",
                            *next);
        next += length ? length - 1 : 0;
    }
    __cordon_append(text, "\"");
}

static void write_all(int file, const char *bytes, size_t length) {
    while (length > 0) {
        ssize_t written = write(file, bytes, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return;
        bytes += written;
        length -= (size_t)written;
    }
}

void __cordon_flush(struct text *text) {
    const char *log = __cordon_options()->log;
    if (!strcmp(log, "syslog")) {
        for (const char *line = text->bytes, *end;
             (end = memchr(line, '\n', text->length - (size_t)(line - text->bytes))); line = end + 1)
            syslog(LOG_CRIT, "%.*s", (int)(end - line), line);
    } else {
        /* A report that cannot go to its file goes to standard error. */
        int file = *log ? open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY, 0666) : -1;
        write_all(file < 0 ? STDERR_FILENO : file, text->bytes, text->length);
        if (file >= 0)
            close(file);
    }
    text->length = 0;
}

void __cordon_warn(const char *format, ...) {
    char bytes[1400];
    struct text text = {bytes, 0, sizeof bytes - 1};
    int error = errno;
    va_list arguments;
    __cordon_append(&text, "cordon: warning: ");
    va_start(arguments, format);
    append_list(&text, format, arguments);
    va_end(arguments);
    bytes[text.length++] = '\n';
    write_all(STDERR_FILENO, bytes, text.length);
    errno = error;
}

/* The program's own handler may log or clean up first, as it would after `abort`. */
void __cordon_abort(void) {
    sigset_t only_abort;
    sigemptyset(&only_abort);
    sigaddset(&only_abort, SIGABRT);
    sigprocmask(SIG_UNBLOCK, &only_abort, NULL);
    raise(SIGABRT);
    signal(SIGABRT, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only_abort, NULL);
    raise(SIGABRT);
    _exit(128 + SIGABRT);
}
