#include "profile/protobuf.h"

#include "support/fail.h"

#include <stdlib.h>
#include <string.h>

enum { WIRE_NUMBER = 0, WIRE_BYTES = 2, WIRE_BITS = 3 };

static void add_byte(message *m, char byte) {
    m->bytes = with_room(m->bytes, m->length, &m->room, 1);
    m->bytes[m->length++] = byte;
}

/* Seven bits at a time, lowest first. The top bit says that more follow. */
static void add_varint(message *m, uint64_t number) {
    for (; number >= 0x80; number >>= 7) add_byte(m, (char)(number | 0x80));
    add_byte(m, (char)number);
}

static void add_bytes(message *m, unsigned field, const char *bytes, size_t length) {
    add_varint(m, field << WIRE_BITS | WIRE_BYTES);
    add_varint(m, length);
    for (size_t i = 0; i < length; i++) add_byte(m, bytes[i]);
}

void message_add_number(message *m, unsigned field, uint64_t number) {
    add_varint(m, field << WIRE_BITS | WIRE_NUMBER);
    add_varint(m, number);
}

void message_add_string(message *m, unsigned field, const char *string) {
    add_bytes(m, field, string, strlen(string));
}

void message_add_part(message *m, unsigned field, message *part) {
    add_bytes(m, field, part->bytes, part->length);
    free(part->bytes);
    *part = (message){0};
}
