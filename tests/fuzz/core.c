/* Reads damaged core files, as `quarry stats`, `explain`, `map` and `profile --all` do. Each must
 * end in a report or in a message.
 *
 * A fuzzer would never come upon a whole core, so an input is a list of changes to a real one,
 * which QUARRY_FUZZ_CORE names. They aim at the words that the reader looks at and that are not
 * zero, which are few. */
#include "commands/prometheus.h"
#include "explain/explain.h"
#include "profile/profile.h"
#include "support/fail.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

typedef enum how {
    REPLACE,
    ADD,
    FLIP_BIT,
    COPY_ANOTHER,
    POINT_BESIDE,
    FORGE_TAG,
    CUT_FILE,
    HOWS
} how;

typedef struct change {
    uint32_t which; /* of the targets */
    uint8_t how, shift;
    int16_t beside; /* so many words from that one, if the top bit of `how` is set */
    uint64_t value;
} change;

static uint64_t *original;
static size_t word_count, *targets, target_count;
static bool *is_ignored; /* for each word, until the targets are chosen */
static int damaged;      /* a file in memory, which equals `original` between two runs */
static char *damaged_name;

static void insist(bool condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "%s\n", what);
    abort();
}

/* ---- Damage ---- */

static void put_words(size_t first, const uint64_t *words, size_t count) {
    size_t size = count * sizeof *words;
    insist(pwrite(damaged, words, size, (off_t)(first * sizeof *words)) == (ssize_t)size,
           "cannot write the core");
}

/* Zeros are left as holes, which the reader skips. */
static void restore_from(size_t first) {
    enum { STEP = SMALLEST_PAGE / sizeof *original };
    static const uint64_t zeros[STEP];
    insist(ftruncate(damaged, (off_t)(word_count * sizeof *original)) == 0, "cannot grow the core");
    for (size_t at = first; at < word_count; at += STEP) {
        size_t count = min_size(word_count - at, STEP);
        if (memcmp(original + at, zeros, count * sizeof *original) != 0)
            put_words(at, original + at, count);
    }
}

static size_t place_of(change c) {
    return (targets[c.which % target_count] + (size_t)(c.how & 0x80 ? c.beside : 0)) % word_count;
}

static how how_of(change c) {
    return (c.how & 0x7f) % HOWS;
}

static uint64_t changed_word(change c, uint64_t word) {
    uint64_t another = original[targets[c.value % target_count]];
    uint64_t step = (uint64_t)(int8_t)c.value << c.shift % 64;
    switch (how_of(c)) {
    case ADD:
        return word + step;
    case FLIP_BIT:
        return word ^ (uint64_t)1 << c.shift % 64;
    case COPY_ANOTHER:
        return another;
    case POINT_BESIDE:
        return another + (uint64_t)c.beside * 8;
    case FORGE_TAG:
        return word + step - (tag_hash(0, NULL, step) & -CHUNK_LIMIT); /* mostly valid */
    default:
        return c.value;
    }
}

static void apply(change c) {
    size_t place = place_of(c);
    if (how_of(c) == CUT_FILE)
        insist(ftruncate(damaged, (off_t)(place * sizeof *original)) == 0, "cannot cut the core");
    else
        put_words(place, &(uint64_t){changed_word(c, original[place])}, 1);
}

static void undo(change c) {
    size_t place = place_of(c);
    if (how_of(c) == CUT_FILE)
        restore_from(place);
    else
        put_words(place, original + place, 1);
}

/* ---- Reading ---- */

static void read_core(void *context) {
    static int nowhere;
    if (!nowhere) nowhere = open("/dev/null", O_WRONLY);
    text out = {.fd = nowhere};
    target *t = context;
    target_open_core(t, damaged_name);
    target_locate(t);
    survey s = survey_take(t, NULL);
    stats_print_text(&out, target_heading(t));
    stats_print_json(&out, target_heading(t));
    prometheus_print(&out, t);

    findings f = findings_of(t, &s);
    explain_print_text(&out, t, &s, &f);
    explain_print_json_findings(&out, &f);
    findings_free(&f);
    picture *p = explain_draw(t, &s);
    picture_print(p, &out, NULL);
    picture_destroy(p);
    survey_free(&s);

    profile samples = {0};
    profile_collect(&samples, t, 0, true);
    profile_free(&samples);
}

/* Returns the message as a new string, or NULL. */
static char *try_core(void) {
    target t;
    char *failure = attempt(read_core, &t);
    target_close(&t);
    return failure;
}

/* ---- Choosing the targets ---- */

static void ignore(size_t offset, size_t size, bool whether) {
    for (size_t at = offset; at < offset + size && at / sizeof *original < word_count; at++)
        is_ignored[at / sizeof *original] = whether;
}

bool __real_core_read(const core *c, uintptr_t address, void *copy, size_t size);
bool __wrap_core_read(const core *c, uintptr_t address, void *copy, size_t size);

bool __wrap_core_read(const core *c, uintptr_t address, void *copy, size_t size) {
    const core_segment *s = is_ignored ? core_segment_below(c, address) : NULL;
    if (s) ignore(s->offset + address - s->start, size, false);
    return __real_core_read(c, address, copy, size);
}

/* The headers and notes, and whatever one reading of the whole core takes from its segments. */
static void choose_targets(void) {
    is_ignored = calloc(word_count, sizeof *is_ignored);
    targets = calloc(word_count, sizeof *targets);
    insist(is_ignored && targets, "out of memory");
    core c = {0};
    core_open(&c, damaged_name);
    for (size_t i = 0; i < c.count; i++) ignore(c.segments[i].offset, c.segments[i].size, true);
    core_close(&c);
    char *failure = try_core();
    insist(!failure, failure);
    for (size_t i = 0; i < word_count; i++)
        if (original[i] && !is_ignored[i]) targets[target_count++] = i;
    free(is_ignored);
    is_ignored = NULL;
}

/* ---- libFuzzer's calls ---- */

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    const char *name = getenv("QUARRY_FUZZ_CORE");
    int fd = name ? open(name, O_RDONLY) : -1;
    struct stat status;
    insist(fd >= 0 && fstat(fd, &status) == 0, "there is no core to start from; use run.sh");
    word_count = round_up((size_t)status.st_size, sizeof *original) / sizeof *original;
    original = mmap(NULL, word_count * sizeof *original, PROT_READ, MAP_PRIVATE, fd, 0);
    insist(original != MAP_FAILED, "cannot map the core");
    damaged = memfd_create("core", 0);
    damaged_name = string_from("/proc/self/fd/%d", damaged);
    restore_from(0);
    choose_targets();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    change c;
    for (size_t at = 0; at + sizeof c <= size; at += sizeof c)
        apply(*(change *)memcpy(&c, data + at, sizeof c));
    free(try_core());
    for (size_t at = 0; at + sizeof c <= size; at += sizeof c)
        undo(*(change *)memcpy(&c, data + at, sizeof c));
    return 0;
}
