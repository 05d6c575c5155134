#include "support/files.h"

#include "support/fail.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *base_name(const char *name) {
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

size_t proc_file_read(int pid, const char *file, char *contents, size_t room) {
    char *name = string_from("/proc/%d/%s", pid, file);
    FILE *stream = fopen(name, "re");
    size_t length = stream ? fread(contents, 1, room - 1, stream) : 0;
    contents[length] = '\0';
    if (stream) fclose(stream);
    free(name);
    return length;
}
