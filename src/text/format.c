#include "text/format.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

size_string readable_size(size_t bytes) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    unsigned unit = floor_log2(bytes | 1) / 10;
    text t = {0};
    if (unit == 0) {
        text_print(&t, "%zu B", bytes);
    } else {
        size_t tenths = ((bytes >> 10 * (unit - 1)) * 10 + KIB / 2) / KIB;
        text_print(&t, "%zu.%zu %s", tenths / 10, tenths % 10, units[unit]);
    }
    size_string result = {0};
    memcpy(result.string, t.buffer, t.length);
    return result;
}

size_t percent(size_t part, size_t whole) {
    return whole ? (100 * part + whole / 2) / whole : 0;
}

size_t printable_length(const unsigned char *s) {
    static const uint32_t least[] = {[2] = 0xA0, [3] = 0x800, [4] = 0x10000};
    if (s[0] < 0x80) return s[0] >= ' ' && s[0] != 0x7F;
    if (s[0] < 0xC0 || s[0] >= 0xF8) return 0;

    size_t length = s[0] < 0xE0 ? 2 : s[0] < 0xF0 ? 3 : 4;
    uint32_t code = s[0] & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((s[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (s[i] & 0x3F);
    }
    bool reserved = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return code >= least[length] && code <= 0x10FFFF && !reserved ? length : 0;
}

void print_escaped(text *t, const char *string, markup m) {
    for (size_t length; *string; string += max_size(length, 1)) {
        unsigned char first = (unsigned char)*string;
        length = printable_length((const unsigned char *)string);
        if (m == MARKUP_JSON && (first < ' ' || strchr("\"\\<", first)))
            text_print(t, "\\u%04zx", (size_t)first);
        else if (m == MARKUP_XML && strchr("<>&\"'", first))
            text_print(t, "&#%d;", first);
        else if (length)
            text_append(t, string, length);
        else
            text_print(t, "\xEF\xBF\xBD"); /* the replacement character */
    }
}

const char *program_name(void) {
    return program_invocation_short_name ? program_invocation_short_name : "";
}

void print_process(text *t, markup m) {
    print_escaped(t, program_name(), m);
    text_print(t, " (pid %d)", (int)getpid());
}
