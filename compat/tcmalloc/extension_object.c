/* MallocExtension::instance(), laid out as the Itanium C++ ABI says.
 *
 * A program calls the object's methods by their places in its table, so the table follows the order
 * of the class's declaration. A method that Quarry cannot honour answers as gperftools' base class
 * does for any allocator that lacks it. */
#include "base/base.h"
#include "tcmalloc/extension.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct extension {
    const struct methods *methods;
} extension;

/* ---- The C++ library's types ---- */

typedef struct cxx_string cxx_string;

typedef struct cxx_vector {
    void *start, *end, *end_of_storage;
} cxx_vector;

/* A program that has a std::string to pass has libstdc++ too. */
__attribute__((weak)) cxx_string *cxx_string_append(
    cxx_string *string, const char *bytes,
    size_t count) __asm__("_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE6appendEPKcm");

/* For typeid and dynamic_cast, which only a program that is still linked to tcmalloc can use. */
extern __attribute__((weak)) const char extension_type[] __asm__("_ZTI15MallocExtension");

static void append(cxx_string *string, const char *bytes, size_t count) {
    if (cxx_string_append) cxx_string_append(string, bytes, count);
}

static void append_line(cxx_string *string, const char *line) {
    append(string, line, strlen(line));
}

/* ---- Profiles ---- */

static void get_heap_sample(extension *self, cxx_string *output) {
    (void)self;
    int fd = memfd_create("quarry-profile", MFD_CLOEXEC);
    int error = fd < 0 ? errno : quarry_write_report(QUARRY_REPORT_PROFILE, fd);
    if (error == ENODATA)
        append_line(output, "Quarry is not sampling: set sample_interval in QUARRY_OPTIONS.\n");
    else if (error)
        append_line(output, "Quarry could not write the profile.\n");

    char piece[4 * KIB];
    ssize_t count;
    for (off_t at = 0; !error && (count = pread(fd, piece, sizeof piece, at)) > 0; at += count)
        append(output, piece, (size_t)count);
    if (fd >= 0) close(fd);
}

static void get_heap_growth_stacks(extension *self, cxx_string *output) {
    (void)self;
    append_line(output, "Quarry does not record what made the heap grow.\n");
}

/* ---- What Quarry has no counterpart for ---- */

/* On x86-64 and aarch64 a function may ignore its arguments, so one with none fits any method. */
static void do_nothing(void) {}

static void *have_none(void) {
    return NULL;
}

static void get_no_free_lists(extension *self, cxx_vector *lists) {
    (void)self;
    lists->end = lists->start;
}

/* ---- The methods that C has too ---- */

static bool verify_all(extension *self) {
    (void)self;
    return MallocExtension_VerifyAllMemory();
}

static bool verify_block(extension *self, const void *block) {
    (void)self;
    return MallocExtension_VerifyMallocMemory(block);
}

static bool get_histogram(extension *self, int *blocks, size_t *total, int *histogram) {
    (void)self;
    return MallocExtension_MallocMemoryStats(blocks, total, histogram);
}

static void get_stats(extension *self, char *buffer, int size) {
    (void)self;
    MallocExtension_GetStats(buffer, size);
}

static bool get_property(extension *self, const char *name, size_t *value) {
    (void)self;
    return MallocExtension_GetNumericProperty(name, value);
}

static bool set_property(extension *self, const char *name, size_t value) {
    (void)self;
    return MallocExtension_SetNumericProperty(name, value);
}

static void release_to_system(extension *self, size_t bytes) {
    (void)self;
    MallocExtension_ReleaseToSystem(bytes);
}

static void set_release_rate(extension *self, double rate) {
    (void)self;
    MallocExtension_SetMemoryReleaseRate(rate);
}

static size_t estimate_size(extension *self, size_t size) {
    (void)self;
    return MallocExtension_GetEstimatedAllocatedSize(size);
}

static size_t get_size(extension *self, const void *block) {
    (void)self;
    return MallocExtension_GetAllocatedSize(block);
}

static ownership get_ownership(extension *self, const void *block) {
    (void)self;
    return MallocExtension_GetOwnership(block);
}

/* ---- The object ---- */

typedef void method(void);

static const struct {
    ptrdiff_t offset_to_top;
    const void *type;
    struct methods {
        method *in_order[29];
    } methods;
} table = {
    0,
    extension_type,
    {{
        do_nothing,                       /* the destructor: the object is static */
        do_nothing,                       /* the one that also deletes */
        (method *)verify_all,             /* VerifyAllMemory */
        (method *)verify_block,           /* VerifyNewMemory */
        (method *)verify_block,           /* VerifyArrayNewMemory */
        (method *)verify_block,           /* VerifyMallocMemory */
        (method *)get_histogram,          /* MallocMemoryStats */
        (method *)get_stats,              /* GetStats */
        (method *)get_heap_sample,        /* GetHeapSample */
        (method *)get_heap_growth_stacks, /* GetHeapGrowthStacks */
        do_nothing,                       /* Ranges */
        (method *)get_property,           /* GetNumericProperty */
        (method *)set_property,           /* SetNumericProperty */
        MallocExtension_MarkThreadIdle,
        MallocExtension_MarkThreadBusy,
        (method *)have_none,         /* GetSystemAllocator */
        do_nothing,                  /* SetSystemAllocator */
        (method *)release_to_system, /* ReleaseToSystem */
        MallocExtension_ReleaseFreeMemory,
        (method *)set_release_rate, /* SetMemoryReleaseRate */
        (method *)MallocExtension_GetMemoryReleaseRate,
        (method *)estimate_size,     /* GetEstimatedAllocatedSize */
        (method *)get_size,          /* GetAllocatedSize */
        (method *)get_ownership,     /* GetOwnership */
        (method *)get_no_free_lists, /* GetFreeListSizes */
        (method *)have_none,         /* ReadStackTraces */
        (method *)have_none,         /* ReadHeapGrowthStackTraces */
        (method *)MallocExtension_GetThreadCacheSize,
        MallocExtension_MarkThreadTemporarilyIdle,
    }},
};

QUARRY_API extension *extension_instance(void) __asm__("_ZN15MallocExtension8instanceEv");

extension *extension_instance(void) {
    static extension instance = {&table.methods};
    return &instance;
}
