/* A firmware updater with no C library: it unframes a message, checks its CRC, deciphers it and stores it in a page.
 *
 *     cordon-cc -fcordon=declared,dependent -fcordon-host=aarch64-linux-gnu-gcc -ffreestanding -nostdlib -static -O2 firmware.c
 *     qemu-aarch64 ./a.out
 *
 * The second message asks for an offset beyond the page, and `store` forgets to look. */
#include <cordon/deputy.h>
#include <stddef.h>
#include <stdint.h>

enum { PAGE_SIZE = 64, BLOCK_SIZE = 64, FRAME_END = 0xc0, ESCAPE = 0xdb };
enum { CALL_WRITE = 64, CALL_EXIT = 93 };

static uint8_t page[PAGE_SIZE];

/* Linux stands in for a board. */
static void system_call(long number, long first, const void *SNT second, long third) {
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = first, x2 __asm__("x2") = third;
    register long x1 __asm__("x1") = (long)second;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
}

static void print(const char *NTS NONNULL text) {
    for (; *text; text++)
        system_call(CALL_WRITE, 1, text, 1);
}

/* Cordon calls this when a check fails, and traps if it returns. */
void cordon_on_failure(const char *NTS NONNULL kind, const char *NTS file, unsigned line, const char *NTS message) {
    (void)file, (void)line, (void)message;
    print(kind);
    system_call(CALL_EXIT, 3, NULL, 0);
}

static uint32_t crc32(const uint8_t *COUNT(size) NONNULL bytes, size_t size) {
    uint32_t crc = 0xffffffff;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc;
}

static uint32_t rotate(uint32_t word, int bits) {
    return word << bits | word >> (32 - bits);
}

#define QUARTER(a, b, c, d)                                                                                            \
    (x[a] += x[b], x[d] = rotate(x[d] ^ x[a], 16), x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 12), x[a] += x[b],         \
     x[d] = rotate(x[d] ^ x[a], 8), x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 7))

/* One block of ChaCha20. */
static void key_stream(uint8_t *COUNT(BLOCK_SIZE) NONNULL stream, uint32_t counter) {
    static const uint32_t key[16] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574, 1, 2, 3, 4, 5, 6, 7, 8};
    uint32_t x[16];
    for (int i = 0; i < 16; i++)
        x[i] = i == 12 ? counter : key[i];
    for (int round = 0; round < 10; round++) {
        QUARTER(0, 4, 8, 12), QUARTER(1, 5, 9, 13), QUARTER(2, 6, 10, 14), QUARTER(3, 7, 11, 15);
        QUARTER(0, 5, 10, 15), QUARTER(1, 6, 11, 12), QUARTER(2, 7, 8, 13), QUARTER(3, 4, 9, 14);
    }
    for (unsigned i = 0; i < BLOCK_SIZE; i++)
        stream[i] = (uint8_t)((x[i / 4] + (i / 4 == 12 ? counter : key[i / 4])) >> i % 4 * 8);
}

static void cipher(uint8_t *COUNT(size) NONNULL bytes, size_t size) {
    uint8_t stream[BLOCK_SIZE];
    for (size_t i = 0; i < size; i++) {
        if (i % BLOCK_SIZE == 0)
            key_stream(stream, (uint32_t)(i / BLOCK_SIZE));
        bytes[i] ^= stream[i % BLOCK_SIZE];
    }
}

static void store(size_t offset, const uint8_t *COUNT(size) NONNULL bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        page[offset + i] = bytes[i];
}

/* A message is a CRC, and then, enciphered, an offset and data. */
static void handle(uint8_t *COUNT(size) NONNULL message, size_t size) {
    if (size < 5)
        return;
    uint32_t crc = 0;
    for (int i = 0; i < 4; i++)
        crc = crc << 8 | message[i];
    if (crc != crc32(message + 4, size - 4))
        return;
    cipher(message + 4, size - 4);
    store(message[4], message + 5, size - 5);
    print("stored\n");
}

/* Takes one byte from the serial line. */
void receive(uint8_t byte) {
    static uint8_t message[128];
    static size_t size;
    static int is_escaped;
    if (byte == FRAME_END) {
        if (size <= sizeof message)
            handle(message, size);
        size = 0;
    } else if (byte != ESCAPE && size < sizeof message) {
        size_t at = size++;
        message[at] = is_escaped ? byte ^ 0x20 : byte;
    }
    is_escaped = byte == ESCAPE;
}

/* The other end of the line. */
void send(uint8_t offset) {
    uint8_t message[21];
    for (int i = 4; i < 21; i++)
        message[i] = (uint8_t)(offset + i - 4);
    cipher(message + 4, 17);
    uint32_t crc = crc32(message + 4, 17);
    for (int i = 0; i < 4; i++)
        message[i] = (uint8_t)(crc >> (24 - 8 * i));
    for (int i = 0; i < 21; i++) {
        int escapes = message[i] == FRAME_END || message[i] == ESCAPE;
        if (escapes)
            receive(ESCAPE);
        receive(escapes ? message[i] ^ 0x20 : message[i]);
    }
    receive(FRAME_END);
}

void _start(void) {
    send(8);
    send(56);
    system_call(CALL_EXIT, page[8] != 9, NULL, 0);
}
