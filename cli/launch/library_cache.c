/* glibc's /etc/ld.so.cache: a header, entries, and strings at offsets from the header. Before
 * glibc 2.32, a table in an older format comes first. */
#include "launch/libraries.h"
#include "support/fail.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define CACHE_FILE "/etc/ld.so.cache"
#define CACHE_MAGIC "glibc-ld.so.cache1.1"

typedef struct cache_header {
    char magic[sizeof CACHE_MAGIC - 1];
    uint32_t entries;
    uint32_t unused[6];
} cache_header;

typedef struct cache_entry {
    uint32_t flags, name, file;
    uint32_t unused[3];
} cache_entry;

/* From the header to the end of the file; empty if there is no cache. It stays mapped. */
static span map_cache(void) {
    struct stat status;
    int fd = open(CACHE_FILE, O_RDONLY);
    if (fd < 0) return EMPTY_SPAN;
    size_t size = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;
    char *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    char *header =
        bytes == MAP_FAILED ? NULL : memmem(bytes, size, CACHE_MAGIC, strlen(CACHE_MAGIC));
    return header ? (span){header, bytes + size} : EMPTY_SPAN;
}

static const char *string_at(span cache, size_t offset) {
    size_t room = excess(span_size(cache), offset);
    return room && memchr(cache.start + offset, '\0', room) ? cache.start + offset : "";
}

char *library_cache_find(const char *name) {
    static span cache;
    if (!cache.start) cache = map_cache();
    char *files = string_from("%s", "");
    cache_header header;
    if (!cache.start || span_size(cache) < sizeof header) return files;
    memcpy(&header, cache.start, sizeof header);

    cache_entry entry;
    size_t count = min_size(header.entries, (span_size(cache) - sizeof header) / sizeof entry);
    for (size_t i = 0; i < count; i++) {
        memcpy(&entry, cache.start + sizeof header + i * sizeof entry, sizeof entry);
        if (strcmp(string_at(cache, entry.name), name) != 0) continue;
        char *more = string_from("%s%s:", files, string_at(cache, entry.file));
        free(files);
        files = more;
    }
    return files;
}
