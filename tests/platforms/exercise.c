/* Goes through everything that depends on the processor, the C library or the size of a page.
 * usage: exercise [EXPECTED_PAGE_SIZE] */
#include "harness/blackbox.h"

#include <dirent.h>
#include <locale.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/auxv.h>

#ifdef __GLIBC__
enum { LEAST_FRAMES = 3 };
#else
enum { LEAST_FRAMES = 1 }; /* Debian's musl-gcc has no unwinder that links */
enum { M_TRIM_THRESHOLD = -1 };
int mallopt(int parameter, int value);
int malloc_trim(size_t pad);
void *pvalloc(size_t size);
#endif

enum { THREADS = 6, MAILBOXES = 512, TRADES = 20000, FORKS = 5 };

static size_t page_size;

static void do_nothing(void) {}

/* musl keeps a private allocator for some of these, which must link and live beside Quarry. */
static void libc_allocates(void) {
    free(served(strdup("text")));
    free(served(realpath(".", NULL)));

    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    REQUIRE(stream && fprintf(stream, "%*d", 100000, 1) == 100000 && fclose(stream) == 0);
    free(served(text));

    REQUIRE_EQUAL(closedir(served(opendir("/"))), 0);
    locale_t locale = newlocale(LC_ALL_MASK, "C.UTF-8", NULL);
    if (locale) freelocale(locale);
    for (int i = 0; i < 100; i++) {
        REQUIRE_EQUAL(atexit(do_nothing), 0);
        REQUIRE_EQUAL(pthread_atfork(do_nothing, do_nothing, do_nothing), 0);
    }
}

static void blocks_are_aligned(void) {
    for (size_t alignment = 16; alignment <= 16 * MIB; alignment *= 2) {
        void *block = served(aligned_alloc(alignment, alignment / 2 + 1));
        REQUIRE_EQUAL((uintptr_t)block % alignment, 0);
        free(block);
    }
    void *block = served(valloc(1)), *page = served(pvalloc(1));
    REQUIRE_EQUAL(((uintptr_t)block | (uintptr_t)page) % page_size, 0);
    REQUIRE_AT_LEAST(malloc_usable_size(page), page_size);
    free(block);
    free(page);
}

static void resizing_keeps_the_contents(void) {
    size_t size = 1;
    char *block = filled(size);
    for (; size < 24 * MIB; size += size / 2 + 1) {
        block = served(realloc(block, size + size / 2 + 1));
        REQUIRE(holds_only(block, FILLER, size));
        memset(block, FILLER, malloc_usable_size(block));
    }
    for (; size > 0; size /= 3) {
        block = served(realloc(block, size));
        REQUIRE(holds_only(block, FILLER, size));
    }
    free(block);
}

/* A page released by the wrong measure would wipe a neighbour, or leave dirt for calloc. */
static void holes_are_released_around_live_blocks(size_t size) {
    batch list = batch_of(24 * MIB / size);
    batch_fill(list, size);
    long resident = process_resident_bytes();
    batch_free_alternate(list);
    malloc_trim(0);
    if (size > 4 * page_size) REQUIRE_AT_LEAST(resident - process_resident_bytes(), 6 * MIB);
    for (size_t i = 1; i < list.count; i += 2) list.blocks[i] = served(calloc(1, size));
    for (size_t i = 0; i < list.count; i++)
        REQUIRE(holds_only(list.blocks[i], i % 2 ? 0 : FILLER, size));
    require_sound_heap();

    batch_shuffle(list);
    batch_free(list);
    malloc_trim(0);
    REQUIRE_AT_MOST(stats().mapped - stats().released, 2 * MIB);
}

/* Blocks cross threads, each beginning with its size and filled with a byte of that. */
static void *trade_blocks(void *index) {
    static size_t *_Atomic mailboxes[MAILBOXES];
    random_source random = {(uintptr_t)index};
    for (int i = 0; i < TRADES; i++) {
        size_t size = random_size(&random, sizeof size, i % 64 ? 2 * KIB : 256 * KIB);
        size_t *block = memset(served(malloc(size)), (uint8_t)size, size);
        *block = size;
        block = atomic_exchange(&mailboxes[random_below(&random, MAILBOXES)], block);
        REQUIRE(!block || holds_only(block + 1, (uint8_t)*block, *block - sizeof size));
        free(block);
    }
    return NULL;
}

static void threads_trade_while_one_forks(void) {
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++) threads[i] = thread_start(trade_blocks, (void *)i);
    for (int i = 0; i < FORKS; i++) require_in_forked_child(exercise_heap);
    for (int i = 0; i < THREADS; i++) thread_join(threads[i]);
    REQUIRE_AT_MOST(stats().threads, 1);
}

static void settings_take_effect(void) {
    REQUIRE_EQUAL(mallopt(M_TRIM_THRESHOLD, 256 * KIB), 1);
    REQUIRE_EQUAL(option("trim_threshold"), 256 * KIB);
    REQUIRE_EQUAL(quarry_set_option("limit", "32M"), 0);
    REQUIRE(malloc(64 * MIB) == NULL && errno == ENOMEM);
    exercise_heap();
    REQUIRE_EQUAL(quarry_set_option("limit", "0"), 0);
}

static void private_heaps_grow_and_shrink(quarry_source source) {
    quarry_heap_config config = {.source = source};
    quarry_heap *heap = quarry_heap_create(&config, sizeof config, NULL);
    REQUIRE(heap);
    batch list = batch_of(64);
    for (size_t i = 0; i < list.count; i++) {
        REQUIRE(list.blocks[i] = quarry_heap_calloc(heap, i + 1, CACHED_CHUNK_SIZE));
        memset(list.blocks[i], FILLER, (i + 1) * CACHED_CHUNK_SIZE);
    }
    for (size_t i = 0; i < list.count; i++) {
        REQUIRE(holds_only(list.blocks[i], FILLER, (i + 1) * CACHED_CHUNK_SIZE));
        quarry_heap_free(heap, list.blocks[i]);
    }
    quarry_heap_stats figures;
    quarry_heap_get_stats(heap, &figures, sizeof figures);
    REQUIRE_AT_MOST(figures.size, 256 * KIB);
    REQUIRE(quarry_heap_verify(heap) == NULL);
    quarry_heap_destroy(heap);
}

/* A row of the profile is a block's figures, an @ and its call stack. */
static void the_profiler_unwinds(void) {
    REQUIRE_EQUAL(quarry_set_option("sample_interval", "4K"), 0);
    void *block = filled(1234560);
    FILE *profile = tmpfile();
    REQUIRE(profile);
    REQUIRE_EQUAL(quarry_write_report(QUARRY_REPORT_PROFILE, fileno(profile)), 0);
    rewind(profile);
    char row[4096];
    do REQUIRE(fgets(row, sizeof row, profile));
    while (!strstr(row, " 1234560] @ 0x"));

    int frames = 0;
    for (const char *c = row; *c; c++) frames += *c == 'x';
    REQUIRE_AT_LEAST(frames, LEAST_FRAMES);
    fclose(profile);
    free(block);
}

static void free_twice(void *size) {
    void *block = filled((size_t)size);
    for (int i = 0; i < 2; i++) free(block); /* NOLINT(clang-analyzer-unix.Malloc) */
}

static void misuse_is_caught(size_t size) {
    child_result result = child_call(free_twice, (void *)size, NULL);
    REQUIRE_EQUAL(result.signal, SIGABRT);
    REQUIRE(strstr(result.err, "quarry: free: "));
}

int main(int argc, char **argv) {
    page_size = getauxval(AT_PAGESZ);
    if (argc > 1) REQUIRE_EQUAL(page_size, strtol(argv[1], NULL, 10));

    static const size_t sizes[] = {1000, CACHED_CHUNK_SIZE, 300 * KIB + 8, MAPPED_SIZE + 8};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        misuse_is_caught(sizes[i]);
        holes_are_released_around_live_blocks(sizes[i]);
    }
    libc_allocates();
    blocks_are_aligned();
    resizing_keeps_the_contents();
    threads_trade_while_one_forks();
    settings_take_effect();
    private_heaps_grow_and_shrink(QUARRY_SOURCE_MMAP);
    private_heaps_grow_and_shrink(QUARRY_SOURCE_SBRK);
    the_profiler_unwinds();
    require_sound_heap();
}
