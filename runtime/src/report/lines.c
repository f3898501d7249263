/* Finds the source line of an address in .debug_line, of DWARF 2 to 5. Reading past the end of a table gives zeroes. */
#include <string.h>

#include "report.h"

enum {
    LINE_EXTENDED,
    LINE_COPY,
    LINE_ADVANCE_PC,
    LINE_ADVANCE_LINE,
    LINE_SET_FILE,
    LINE_CONST_ADD_PC = 8,
    LINE_FIXED_ADVANCE_PC
};
enum { LINE_END_SEQUENCE = 1, LINE_SET_ADDRESS };
enum {
    FORM_DATA2 = 0x05,
    FORM_DATA4,
    FORM_DATA8,
    FORM_STRING,
    FORM_BLOCK,
    FORM_DATA1 = 0x0b,
    FORM_STRP = 0x0e,
    FORM_UDATA,
    FORM_DATA16 = 0x1e,
    FORM_LINE_STRP
};
#define CONTENT_PATH 1

struct unit {
    unsigned version, instruction_length, line_range, opcode_base;
    int line_base;
    const unsigned char *operand_counts;
    struct bytes names, program;
};

static struct bytes take(struct bytes *bytes, word count) {
    const unsigned char *start = bytes->next;
    bytes->next = count < (word)(bytes->end - start) ? start + count : bytes->end;
    return (struct bytes){start, bytes->next};
}

static word read_fixed(struct bytes *bytes, word size) {
    struct bytes field = take(bytes, size);
    word value = 0;
    while (field.next < field.end)
        value = value << 8 | (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? *field.next++ : *--field.end);
    return value;
}

static word read_variable(struct bytes *bytes, bool is_signed) {
    word value = 0, byte, shift = 0;
    do {
        byte = read_fixed(bytes, 1);
        value |= shift < 8 * sizeof value ? (byte & 0x7f) << shift : 0;
        shift += 7;
    } while (byte & 0x80);
    return is_signed && (byte & 0x40) && shift < 8 * sizeof value ? value | ~0ul << shift : value;
}

static const char *read_string(struct bytes *bytes) {
    const unsigned char *end =
        bytes->next < bytes->end ? memchr(bytes->next, 0, (size_t)(bytes->end - bytes->next)) : NULL;
    return end ? (const char *)take(bytes, (word)(end - bytes->next) + 1).next : "";
}

/* Gives the value if it is a string. */
static const char *read_form(const struct line_tables *tables, struct bytes *bytes, word form) {
    if (form == FORM_STRING)
        return read_string(bytes);
    if (form == FORM_STRP || form == FORM_LINE_STRP) {
        struct bytes strings = form == FORM_STRP ? tables->strings : tables->line_strings;
        take(&strings, read_fixed(bytes, 4));
        return read_string(&strings);
    }
    word length = form == FORM_UDATA || form == FORM_BLOCK ? read_variable(bytes, false) : 0;
    take(bytes, form == FORM_BLOCK    ? length
                : form == FORM_DATA1  ? 1
                : form == FORM_DATA2  ? 2
                : form == FORM_DATA4  ? 4
                : form == FORM_DATA8  ? 8
                : form == FORM_DATA16 ? 16
                                      : 0);
    return NULL;
}

/* Reads a whole list of DWARF 5, and gives the path in one entry. */
static const char *read_entries(const struct line_tables *tables, struct bytes *bytes, word wanted) {
    word field_count = read_fixed(bytes, 1);
    struct bytes layout = *bytes;
    for (word index = 0; index < 2 * field_count; index++)
        read_variable(bytes, false);
    const char *path = NULL;
    for (word count = read_variable(bytes, false) & 0xffff, index = 0; index < count; index++) {
        struct bytes fields = layout;
        for (word field = 0; field < field_count; field++) {
            word content = read_variable(&fields, false);
            const char *value = read_form(tables, bytes, read_variable(&fields, false));
            path = index == wanted && content == CONTENT_PATH ? value : path;
        }
    }
    return path;
}

static const char *file_name(const struct line_tables *tables, const struct unit *unit, word file) {
    struct bytes names = unit->names;
    if (unit->version >= 5) {
        read_entries(tables, &names, 0);
        return read_entries(tables, &names, file);
    }
    while (*read_string(&names)) {
    }
    for (const char *name; *(name = read_string(&names)); file--) {
        if (file == 1)
            return name;
        for (int field = 0; field < 3; field++)
            read_variable(&names, false);
    }
    return NULL;
}

static bool read_header(struct bytes bytes, struct unit *unit) {
    unit->version = (unsigned)read_fixed(&bytes, 2);
    take(&bytes, unit->version >= 5 ? 2 : 0);
    struct bytes header = take(&bytes, read_fixed(&bytes, 4));
    unit->program = bytes;
    unit->instruction_length = (unsigned)read_fixed(&header, 1);
    take(&header, unit->version >= 4 ? 2 : 1);
    unit->line_base = (signed char)read_fixed(&header, 1);
    unit->line_range = (unsigned)read_fixed(&header, 1);
    unit->opcode_base = (unsigned)read_fixed(&header, 1);
    unit->operand_counts = take(&header, unit->opcode_base - 1ul).next;
    unit->names = header;
    return unit->version >= 2 && unit->version <= 5 && unit->line_range && header.next < header.end;
}

struct row {
    word address, file, line;
};

/* Runs one instruction. Tells whether it makes a row, and sets `ends` if that is the last of its sequence. */
static bool step(struct unit *unit, struct row *row, bool *ends) {
    struct bytes *program = &unit->program;
    unsigned opcode = (unsigned)read_fixed(program, 1);
    if (opcode >= unit->opcode_base) {
        row->address += (opcode - unit->opcode_base) / unit->line_range * unit->instruction_length;
        row->line += (word)(long)(unit->line_base + (int)((opcode - unit->opcode_base) % unit->line_range));
        return true;
    }
    switch (opcode) {
    case LINE_EXTENDED: {
        struct bytes operands = take(program, read_variable(program, false));
        word extended = read_fixed(&operands, 1);
        if (extended == LINE_SET_ADDRESS)
            row->address = read_fixed(&operands, sizeof(void *));
        return *ends = extended == LINE_END_SEQUENCE;
    }
    case LINE_ADVANCE_PC:
        row->address += read_variable(program, false) * unit->instruction_length;
        break;
    case LINE_ADVANCE_LINE:
        row->line += read_variable(program, true);
        break;
    case LINE_SET_FILE:
        row->file = read_variable(program, false);
        break;
    case LINE_CONST_ADD_PC:
        row->address += (255 - unit->opcode_base) / unit->line_range * unit->instruction_length;
        break;
    case LINE_FIXED_ADVANCE_PC:
        row->address += read_fixed(program, 2);
        break;
    default:
        for (unsigned count = unit->operand_counts[opcode - 1]; count > 0; count--)
            read_variable(program, false);
    }
    return opcode == LINE_COPY;
}

void __cordon_find_line(const struct line_tables *tables, struct frame *frame) {
    const struct row initial = {0, 1, 1};
    for (struct bytes units = tables->lines; units.next < units.end;) {
        struct unit unit;
        if (!read_header(take(&units, read_fixed(&units, 4)), &unit))
            continue;
        for (struct row row = initial, previous = initial; unit.program.next < unit.program.end;) {
            bool ends = false;
            if (!step(&unit, &row, &ends))
                continue;
            if (previous.address && previous.address <= frame->offset && frame->offset < row.address && previous.line) {
                frame->file = file_name(tables, &unit, previous.file);
                frame->line = (unsigned)previous.line;
                return;
            }
            previous = row = ends ? initial : row;
        }
    }
}
