// Where only the call can tell how much it writes, a limit beyond the buffer is a fault only if it is used.
// cordon: -w
#include "_trials.h"

#include <errno.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <time.h>
#include <wchar.h>

#define INPUT (over ? "abcde" : "abcd")

static int socket_of(const char *text) {
    int ends[2];
    socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
    send(ends[1], text, strlen(text), 0);
    return ends[0];
}

static void files(void) {
    TRIAL { char to[4]; assert(STOPS(read(descriptor_of(INPUT), to, 99)) == 4 && to[3] == 'd'); }
    TRIAL {
        char to[4] = "xxxx";
        STOPS(pread(descriptor_of("abcde"), to, 99, over ? 0 : 3));
        assert(!memcmp(to, "dexx", 4));
    }
    TRIAL { char *to = stale(malloc(4)); STOPS_AS("use-after-free", read(descriptor_of("ab"), to, 4)); }
    TRIAL { short to[2]; assert(STOPS(fread(to, 2, 99, file_of(INPUT))) == 2); }
    TRIAL { char to[5]; assert(STOPS(fgets(to, 99, file_of(INPUT))) == to); SAME(to, "abcd"); }
    TRIAL { char *to = malloc(5); to = STOPS(fgets(to, 99, file_of(INPUT))); SAME(to, "abcd"); }
    TRIAL { char to[2]; chdir(over ? "/dev" : "/"); SAME(STOPS(getcwd(to, 99)), "/"); }
    TRIAL { char to[2]; SAME(STOPS(realpath(over ? "/dev" : "/dev/..", to)), "/"); }
    TRIAL { char to[1]; chdir(over ? "/dev" : "/"); assert(STOPS(readlink("/proc/self/cwd", to, 99)) == 1); }
    TRIAL {
        char *line = malloc(4);
        size_t size = 4 + over;
        assert(STOPS(getline(&line, &size, file_of("abcdef"))) == 6);
    }
    TRIAL { char *line = NULL; size_t size; getline(&line, &size, file_of("ab")); STOPS(line[size - 1 + over] = 0); }
    TRIAL { FILE *file = tmpfile(); if (over) fclose(file); STOPS_AS("use-after-free", fputc('a', file)); }
    TRIAL { FILE *file = fopen(over ? "" : "/dev/null", "r"); STOPS_AS("null", fclose(file)); }
}

static void sockets(void) {
    TRIAL { char to[4]; assert(STOPS(recv(socket_of(INPUT), to, 99, 0)) == 4); }
    TRIAL {
        struct sockaddr_in address;
        socklen_t size = 99;
        STOPS(getsockname(socket(AF_INET, SOCK_DGRAM, 0), (struct sockaddr *)((char *)&address + over), &size));
        assert(size == sizeof address && address.sin_family == AF_INET);
    }
    TRIAL { STOPS(bind(-1, calloc(1, 8), 8 + over)); }
    TRIAL {
        struct iovec parts[] = {{"a", 1}, {block("bc"), 2 + over}};
        assert(STOPS(writev(descriptor_of(""), parts, 2)) == 3);
    }
    TRIAL { struct iovec parts[] = {{"a", 1}}; STOPS(writev(descriptor_of(""), parts, 1 + over)); }
    TRIAL {
        char first[1], second[3];
        assert(STOPS(readv(descriptor_of(INPUT), (struct iovec[]){{first, 1}, {second, 99}}, 2)) == 4);
        assert(first[0] == 'a' && second[2] == 'd');
    }
    TRIAL {
        char to[4];
        struct msghdr message = {.msg_iov = &(struct iovec){to, 99}, .msg_iovlen = 1};
        assert(STOPS(recvmsg(socket_of(INPUT), &message, 0)) == 4 && to[3] == 'd');
    }
    TRIAL {
        STOPS(sendmsg(-1, &(struct msghdr){.msg_iov = &(struct iovec){block("ab"), 2 + over}, .msg_iovlen = 1}, 0));
    }
}

static void text(void) {
    struct tm date = {.tm_year = 100, .tm_mday = 1};
    TRIAL { char to[5]; assert(STOPS(snprintf(to, -1, "%s", INPUT)) == 4); SAME(to, "abcd"); }
    TRIAL { char to[5]; assert(STOPS(strftime(to, 99, over ? "%Y." : "%Y", &date)) == 4); SAME(to, "2000"); }
    TRIAL { STOPS(asctime_r(&date, malloc(26 - over))); }
    TRIAL { wchar_t to[5]; assert(STOPS(mbstowcs(to, INPUT, sizeof to)) == 4 && !to[4]); }
    TRIAL { char to[3]; assert(STOPS(wcstombs(to, over ? L"abc" : L"ab", 99)) == 2); }
    TRIAL { wchar_t to[5]; assert(STOPS(swprintf(to, sizeof to, L"%s", INPUT)) == 4); }
    TRIAL { char to[1]; assert(STOPS(wctomb(to + over, 'a')) == 1 && to[0] == 'a'); }
}

static void unused_limits(void) {
    char to[4] = "old";
    assert(read(-1, to, 99) == -1 && errno == EBADF);
    assert(!fgets(to, 99, file_of("")) && !fgets(to, -1, file_of("abcdef")));
    SAME(to, "old");
    assert(snprintf(NULL, 0, "%d", 123) == 3 && mbstowcs(NULL, "abc", 99) == 3);
    free(getcwd(NULL, 4096));
    free(realpath("/", NULL));
    for (int value = 0; value < 256; value++) {
        FILE *file = tmpfile();
        fputc(value, file);
        rewind(file);
        assert(fread(to, 1, 99, file) == 1 && to[0] == (char)value && to[1] == 'l');
        fclose(file);
    }
}

int main(void) {
    files();
    sockets();
    text();
    unused_limits();
    return failures;
}
