/* Decodes a packet capture: Ethernet, ARP, IPv4, ICMP, UDP, TCP with its options, and DNS with compressed names.
 *
 *     cordon-cc -fcordon=declared,dependent -O2 packets.c -o packets
 *     ./packets              decodes a capture that it makes itself
 *     ./packets FILE.pcap    decodes that one
 *     ./packets --lying      decodes a packet whose length lies, with the test of that length left out
 *
 * docs/dependent.md walks through it. Any other compiler builds it too, given a copy of <cordon/deputy.h>. */
#include <cordon/deputy.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ETHERTYPE_IPV4 = 0x0800, ETHERTYPE_ARP = 0x0806, ETHERTYPE_VLAN = 0x8100 };
enum { PROTOCOL_ICMP = 1, PROTOCOL_TCP = 6, PROTOCOL_UDP = 17 };
enum { DNS_PORT = 53, DNS_ADDRESS = 1, DNS_ALIAS = 5, DNS_TEXT = 16 };
enum { NAME_ROOM = 256, MOST_JUMPS = 16, LARGEST_CAPTURE = 1 << 26 };

static int believes_lengths;

/* Bytes */

/* Some bytes that belong to another. The count may shrink alone, but grows only together with the pointer. */
struct slice {
    const uint8_t *COUNT(size) bytes;
    size_t size;
};

static unsigned big16(const uint8_t *COUNT(2) bytes) {
    return (unsigned)bytes[0] << 8 | bytes[1];
}

static uint32_t big32(const uint8_t *COUNT(4) bytes) {
    return (uint32_t)big16(bytes) << 16 | big16(bytes + 2);
}

static uint32_t little32(const uint8_t *COUNT(4) bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Removes the first `size` bytes and gives them, or gives null if there are too few. */
static const uint8_t *COUNT(size) take(struct slice *from, size_t size) {
    const uint8_t *taken = from->bytes;
    if (size > from->size)
        return NULL;
    from->bytes += size;
    from->size -= size;
    return taken;
}

/* Cuts off what lies beyond the length that a header claims. */
static int shorten(struct slice *slice, size_t claimed) {
    if (claimed > slice->size && !believes_lengths)
        return 0;
    slice->size = claimed;
    return 1;
}

static unsigned checksum(const uint8_t *COUNT(size) bytes, size_t size) {
    uint32_t sum = 0;
    for (; size >= 2; bytes += 2, size -= 2)
        sum += big16(bytes);
    if (size)
        sum += (uint32_t)bytes[0] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return ~sum & 0xffff;
}

/* Bytes that grow. */
struct buffer {
    uint8_t *COUNT(capacity) bytes;
    size_t capacity;
    size_t length;
};

static void append(struct buffer *buffer, const void *COUNT(size) bytes, size_t size) {
    if (size > buffer->capacity - buffer->length) {
        size_t capacity = 2 * (buffer->length + size);
        uint8_t *larger = realloc(buffer->bytes, capacity);
        if (!larger) {
            perror("packets");
            exit(1);
        }
        buffer->bytes = larger;
        buffer->capacity = capacity;
    }
    if (size)
        memcpy(buffer->bytes + buffer->length, bytes, size);
    buffer->length += size;
}

static void release(struct buffer *buffer) {
    free(buffer->bytes);
    buffer->bytes = NULL;
    buffer->capacity = 0;
    buffer->length = 0;
}

/* DNS */

/* A place in a message. A compressed name moves it backwards, so it has both bounds. */
struct cursor {
    const uint8_t *SNT start;
    const uint8_t *SNT end;
    const uint8_t *BOUND(start, end) at;
};

struct record {
    char (NT name)[NAME_ROOM];
    unsigned type;
    union {
        uint32_t address WHEN(type == DNS_ADDRESS);
        char *NTS alias WHEN(type == DNS_ALIAS);
        struct slice data WHEN(type != DNS_ADDRESS && type != DNS_ALIAS);
    } as;
};

static size_t remaining(const struct cursor *cursor) {
    return (size_t)(cursor->end - cursor->at);
}

static const uint8_t *COUNT(size) advance(struct cursor *cursor, size_t size) {
    const uint8_t *passed = cursor->at;
    if (size > remaining(cursor))
        return NULL;
    cursor->at += size;
    return passed;
}

/* Writes a name with dots, and leaves the cursor after it. */
static int read_name(struct cursor *cursor, char *NTC(NAME_ROOM) name) {
    struct cursor reader = *cursor;
    size_t length = 0;
    for (int jumps = 0; jumps < MOST_JUMPS;) {
        const uint8_t *first = advance(&reader, 1), *rest;
        if (!first)
            return 0;
        int is_jump = *first >= 0xc0;
        size_t size = is_jump ? 1 : *first;
        if (!(rest = advance(&reader, size)))
            return 0;
        if (!jumps)
            cursor->at = reader.at;
        if (is_jump) {
            size_t offset = (size_t)(*first & 0x3f) << 8 | *rest;
            if (offset >= (size_t)(reader.end - reader.start))
                return 0;
            reader.at -= reader.at - reader.start;
            reader.at += offset;
            jumps++;
        } else if (size == 0) {
            name[length] = '\0';
            return 1;
        } else if (length + size + 1 < NAME_ROOM) {
            memcpy(name + length, rest, size);
            length += size;
            name[length++] = '.';
        } else {
            return 0;
        }
    }
    return 0;
}

static char *NTS copy_of(const char *NTS text) {
    size_t size = strlen(text) + 1;
    char *copy = malloc(size);
    if (copy)
        memcpy(copy, text, size);
    return copy;
}

static int read_record(struct cursor *cursor, struct record *record) {
    if (!read_name(cursor, record->name))
        return 0;
    const uint8_t *header = advance(cursor, 10);
    if (!header)
        return 0;
    unsigned type = big16(header);
    size_t size = big16(header + 8);
    struct cursor inside = *cursor;
    const uint8_t *data = advance(cursor, size);
    if (!data || (type == DNS_ADDRESS && size != 4))
        return 0;
    if (type == DNS_ADDRESS) {
        uint32_t address = big32(data);
        record->type = type;
        record->as.address = address;
    } else if (type == DNS_ALIAS) {
        char (NT alias)[NAME_ROOM];
        char *copy = read_name(&inside, alias) ? copy_of(alias) : NULL;
        if (!copy)
            return 0;
        record->type = type;
        record->as.alias = copy;
    } else {
        record->type = type;
        record->as.data.bytes = data;
        record->as.data.size = size;
    }
    return 1;
}

static void print_address(uint32_t address) {
    printf("%u.%u.%u.%u", address >> 24, address >> 16 & 255, address >> 8 & 255, address & 255);
}

static void print_texts(struct slice texts) {
    const uint8_t *size, *text;
    while ((size = take(&texts, 1)) && (text = take(&texts, *size)))
        printf(" \"%.*s\"", *size, (const char *)text);
}

static void print_record(const struct record *record) {
    printf("    answer %s", record->name);
    switch (record->type) {
    case DNS_ADDRESS:
        printf(" is at ");
        print_address(record->as.address);
        break;
    case DNS_ALIAS:
        printf(" is %s", record->as.alias);
        break;
    case DNS_TEXT:
        print_texts(record->as.data);
        break;
    default:
        printf(" has %zu bytes of type %u", record->as.data.size, record->type);
    }
    putchar('\n');
}

static int decode_dns(struct slice message) {
    struct cursor cursor = {message.bytes, message.bytes + message.size, message.bytes};
    const uint8_t *header = advance(&cursor, 12);
    if (!header)
        return 0;
    printf("  dns %s %u\n", header[2] & 0x80 ? "reply" : "query", big16(header));
    for (unsigned questions = big16(header + 4); questions > 0; questions--) {
        char (NT name)[NAME_ROOM];
        if (!read_name(&cursor, name) || !advance(&cursor, 4))
            return 0;
        printf("    question %s\n", name);
    }
    for (unsigned answers = big16(header + 6); answers > 0; answers--) {
        struct record record = {0};
        if (!read_record(&cursor, &record))
            return 0;
        print_record(&record);
        if (record.type == DNS_ALIAS)
            free(record.as.alias);
    }
    return 1;
}

/* Transport */

static int decode_icmp(struct slice packet) {
    int is_intact = checksum(packet.bytes, packet.size) == 0;
    const uint8_t *header = take(&packet, 8);
    if (header)
        printf("  icmp type %u, %zu bytes, %s\n", header[0], packet.size, is_intact ? "intact" : "damaged");
    return header != NULL;
}

static int decode_udp(struct slice packet) {
    const uint8_t *header = take(&packet, 8);
    if (!header || big16(header + 4) < 8 || !shorten(&packet, big16(header + 4) - 8))
        return 0;
    unsigned from = big16(header), to = big16(header + 2);
    printf("  udp %u > %u, %zu bytes\n", from, to, packet.size);
    return from == DNS_PORT || to == DNS_PORT ? decode_dns(packet) : 1;
}

static int decode_options(struct slice options) {
    const uint8_t *kind;
    while ((kind = take(&options, 1)) && *kind != 0) {
        if (*kind == 1)
            continue;
        const uint8_t *size = take(&options, 1);
        const uint8_t *value = size && *size >= 2 ? take(&options, *size - 2u) : NULL;
        if (!value)
            return 0;
        if (*kind == 2 && *size == 4)
            printf("    largest segment %u\n", big16(value));
        else if (*kind == 3 && *size == 3)
            printf("    window scale %u\n", *value);
        else
            printf("    option %u\n", *kind);
    }
    return 1;
}

static int decode_tcp(struct slice packet) {
    static const char *NTS const flags[6] = {"fin", "syn", "rst", "psh", "ack", "urg"};
    const uint8_t *header = take(&packet, 20);
    if (!header || header[12] >> 4 < 5)
        return 0;
    size_t size = (header[12] >> 4) * 4u - 20;
    struct slice options = {take(&packet, size), size};
    if (!options.bytes)
        return 0;
    printf("  tcp %u > %u, %zu bytes", big16(header), big16(header + 2), packet.size);
    for (int bit = 0; bit < 6; bit++)
        if (header[13] >> bit & 1)
            printf(" %s", flags[bit]);
    putchar('\n');
    return decode_options(options);
}

/* Network and link */

static const struct transport {
    unsigned protocol;
    int (*NONNULL decode)(struct slice packet);
} transports[] = {{PROTOCOL_ICMP, decode_icmp}, {PROTOCOL_TCP, decode_tcp}, {PROTOCOL_UDP, decode_udp}};

static int decode_ipv4(struct slice packet) {
    if (packet.size < 20 || packet.bytes[0] >> 4 != 4 || !shorten(&packet, big16(packet.bytes + 2)))
        return 0;
    size_t size = packet.size < 20 ? 0 : (packet.bytes[0] & 15) * 4u;
    const uint8_t *header = size >= 20 ? take(&packet, size) : NULL;
    if (!header || checksum(header, size) != 0)
        return 0;
    printf("  ipv4 ");
    print_address(big32(header + 12));
    printf(" > ");
    print_address(big32(header + 16));
    putchar('\n');
    for (size_t i = 0; i < sizeof transports / sizeof *transports; i++)
        if (transports[i].protocol == header[9])
            return transports[i].decode(packet);
    return 1;
}

static void print_hardware_address(const uint8_t *COUNT(6) address) {
    for (int i = 0; i < 6; i++)
        printf("%s%02x", i ? ":" : "", address[i]);
}

static int decode_arp(struct slice packet) {
    const uint8_t *body = take(&packet, 28);
    if (!body || body[4] != 6 || body[5] != 4)
        return 0;
    printf("  arp %s from ", big16(body + 6) == 1 ? "request" : "reply");
    print_hardware_address(body + 8);
    printf(" about ");
    print_address(big32(body + 24));
    putchar('\n');
    return 1;
}

static int decode_frame(struct slice frame) {
    const uint8_t *type = take(&frame, 12) ? take(&frame, 2) : NULL;
    while (type && big16(type) == ETHERTYPE_VLAN) {
        const uint8_t *tag = take(&frame, 4);
        if (!tag)
            return 0;
        printf("  vlan %u\n", big16(tag) & 0xfff);
        type = tag + 2;
    }
    if (!type)
        return 0;
    if (big16(type) == ETHERTYPE_ARP)
        return decode_arp(frame);
    return big16(type) != ETHERTYPE_IPV4 || decode_ipv4(frame);
}

static int decode_capture(struct slice capture) {
    const uint8_t *header = take(&capture, 24);
    if (!header || little32(header) != 0xa1b2c3d4 || little32(header + 20) != 1) {
        fprintf(stderr, "packets: not a little-endian capture of Ethernet\n");
        return 0;
    }
    for (int number = 1; (header = take(&capture, 16)); number++) {
        size_t size = little32(header + 8);
        struct slice frame = {take(&capture, size), size};
        if (!frame.bytes)
            return 0;
        printf("frame %d, %zu bytes\n", number, size);
        if (!decode_frame(frame))
            printf("  malformed\n");
    }
    return capture.size == 0;
}

/* A capture to try it on */

static void append16(struct buffer *buffer, size_t value) {
    uint8_t bytes[2] = {(uint8_t)(value >> 8), (uint8_t)value};
    append(buffer, bytes, sizeof bytes);
}

static void append_little32(struct buffer *buffer, size_t value) {
    for (int shift = 0; shift < 32; shift += 8) {
        uint8_t byte = (uint8_t)(value >> shift);
        append(buffer, &byte, 1);
    }
}

static void append_name(struct buffer *buffer, const char *NTS name) {
    while (*name) {
        uint8_t size = (uint8_t)strcspn(name, ".");
        append(buffer, &size, 1);
        append(buffer, name, size);
        name += size + (name[size] == '.');
    }
    uint8_t root = 0;
    append(buffer, &root, 1);
}

/* Its name is a jump to the question's. */
static void append_answer(struct buffer *buffer, unsigned type, const void *COUNT(size) data, size_t size) {
    unsigned header[5] = {0xc00c, type, 1, 0, 300};
    for (int i = 0; i < 5; i++)
        append16(buffer, header[i]);
    append16(buffer, size);
    append(buffer, data, size);
}

static void seal(uint8_t *COUNT(size) bytes, size_t size, size_t offset) {
    unsigned sum = checksum(bytes, size);
    bytes[offset] = (uint8_t)(sum >> 8);
    bytes[offset + 1] = (uint8_t)sum;
}

static void append_frame(struct buffer *capture, uint8_t protocol, const uint8_t *COUNT(size) payload, size_t size) {
    static const uint8_t link[18] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x81, 0, 0, 7, 8, 0};
    uint8_t header[20] = {0x45, 0, 0, 0, 0, 0, 0, 0, 64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 53};
    header[2] = (uint8_t)((size + 20) >> 8);
    header[3] = (uint8_t)(size + 20);
    seal(header, sizeof header, 10);
    size_t total = sizeof link + sizeof header + size;
    size_t fields[4] = {0, 0, total, total};
    for (int i = 0; i < 4; i++)
        append_little32(capture, fields[i]);
    append(capture, link, sizeof link);
    append(capture, header, sizeof header);
    append(capture, payload, size);
}

static void append_datagram(struct buffer *capture, const struct buffer *message, size_t excess) {
    struct buffer datagram = {0};
    append16(&datagram, DNS_PORT);
    append16(&datagram, 40000);
    append16(&datagram, message->length + 8 + excess);
    append16(&datagram, 0);
    append(&datagram, message->bytes, message->length);
    append_frame(capture, PROTOCOL_UDP, datagram.bytes, datagram.length);
    release(&datagram);
}

static void append_reply(struct buffer *capture) {
    static const uint8_t address[4] = {203, 0, 113, 9}, alias[6] = {3, 'w', 'e', 'b', 0xc0, 16};
    static const uint8_t texts[9] = {5, 'h', 'e', 'l', 'l', 'o', 2, 'h', 'i'};
    unsigned header[6] = {7, 0x8180, 1, 3, 0, 0};
    struct buffer message = {0};
    for (int i = 0; i < 6; i++)
        append16(&message, header[i]);
    append_name(&message, "www.example.org");
    append16(&message, DNS_ADDRESS);
    append16(&message, 1);
    append_answer(&message, DNS_ALIAS, alias, sizeof alias);
    append_answer(&message, DNS_ADDRESS, address, sizeof address);
    append_answer(&message, DNS_TEXT, texts, sizeof texts);
    append_datagram(capture, &message, 0);
    append_datagram(capture, &message, 500);
    release(&message);
}

static void make_capture(struct buffer *capture) {
    static const uint32_t header[6] = {0xa1b2c3d4, 0x00040002, 0, 0, 65535, 1};
    static const uint8_t syn[28] = {0x9c, 0x40, 1, 0xbb, [12] = 0x70, 2, [20] = 2, 4, 5, 0xb4, 1, 3, 3, 7};
    uint8_t ping[13] = {8, [8] = 'h', 'e', 'l', 'l', 'o'};
    for (int i = 0; i < 6; i++)
        append_little32(capture, header[i]);
    seal(ping, sizeof ping, 2);
    append_frame(capture, PROTOCOL_ICMP, ping, sizeof ping);
    append_frame(capture, PROTOCOL_TCP, syn, sizeof syn);
    append_reply(capture);
}

static int read_capture(struct buffer *capture, const char *NTS path) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        return 0;
    }
    uint8_t chunk[4096];
    size_t size;
    while (capture->length < LARGEST_CAPTURE && (size = fread(chunk, 1, sizeof chunk, file)) > 0)
        append(capture, chunk, size);
    fclose(file);
    return 1;
}

int main(int argc, char **argv) {
    struct buffer capture = {0};
    believes_lengths = argc > 1 && strcmp(argv[1], "--lying") == 0;
    if (argc == 1 || believes_lengths)
        make_capture(&capture);
    else if (!read_capture(&capture, argv[1]))
        return 1;
    struct slice whole = {capture.bytes, capture.length};
    int is_complete = decode_capture(whole);
    release(&capture);
    return !is_complete;
}
