#include "profile/formats.h"

#include "settings/path.h"
#include "support/fail.h"

#include <stdlib.h>
#include <string.h>

#define KNOWN_ENDINGS ".html for a flame graph, .pb.gz or .pb for protobuf, or .heap for text"

/* Each ending has a space on either side. */
static const char *const endings[] = {
    [AS_TEXT] = " .heap .prof .profile .samples .txt .text .out ",
    [AS_PROTOBUF] = " .pb ",
    [AS_PROTOBUF_GZIP] = " .pb.gz ",
    [AS_FLAME_GRAPH] = " .html .htm ",
    [AS_FOREIGN] = (" .svg .png .jpg .jpeg .gif .webp .pdf .ps .dot .json .xml .csv .tsv .yaml "
                    ".md .folded .collapsed .proto .jfr .gz .bz2 .xz .zst .zip .tar .tgz "),
};

const char *profile_ending(const char *name) {
    const char *slash = strrchr(name, '/'), *base = slash ? slash + 1 : name;
    const char *dot = strrchr(base, '.');
    if (path_protobuf_ending(base)) return path_protobuf_ending(base);
    return dot && dot > base ? dot : base + strlen(base);
}

/* A process id or a date is no ending. */
profile_format profile_format_of(const char *name) {
    const char *ending = profile_ending(name);
    if (!*ending || strchr("0123456789%", ending[1])) return AS_TEXT;
    char *wanted = string_from(" %s ", ending);
    profile_format format = AS_TEXT;
    while (format < AS_UNKNOWN && !strcasestr(endings[format], wanted)) format++;
    free(wanted);
    return format;
}

bool profile_needs_names(const char *name) {
    profile_format format = profile_format_of(name);
    return format >= AS_PROTOBUF && format <= AS_FLAME_GRAPH;
}

void profile_check_name(const char *name) {
    if (profile_format_of(name) == AS_FOREIGN)
        fail("a profile cannot be written as %s; use " KNOWN_ENDINGS, profile_ending(name));
    if (profile_format_of(name) == AS_UNKNOWN)
        text_warn("%s is no profile format, so %s will be text; use " KNOWN_ENDINGS,
                  profile_ending(name), name);
}
