/* quarry_set_label and quarry_label_bytes. Each scenario runs in a process of its own.
 *
 * The profiler's choices cannot be seeded, so an estimate is allowed seven standard deviations. */
#include <quarry.h>

#include "support/child.h"
#include "support/process.h"
#include "support/require.h"
#include "support/thread.h"

#include <math.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { INTERVAL = 4096, LABELS_MAX = 4096, BLOCKS = 200000, MIB = 1 << 20 };

static void *blocks[BLOCKS];

static void set_option(const char *key, const char *value) {
    REQUIRE_EQUAL(quarry_set_option(key, value), 0);
}

static void *labelled(const char *name, size_t size) {
    quarry_set_label(name);
    void *block = quarry_malloc(size);
    quarry_set_label(NULL);
    REQUIRE(quarry_owns(block));
    return block;
}

static void fill(const char *name, size_t count, size_t size) {
    for (size_t i = 0; i < count; i++) blocks[i] = labelled(name, size);
}

static void resize_all(const char *name, size_t count, size_t size) {
    quarry_set_label(name);
    for (size_t i = 0; i < count; i++) REQUIRE((blocks[i] = quarry_realloc(blocks[i], size)));
    quarry_set_label(NULL);
}

static void *free_all(void *count) {
    quarry_set_label("the thread that frees");
    for (size_t i = 0; i < (size_t)count; i++) quarry_free(blocks[i]);
    return NULL;
}

/* The estimate rests on samples of blocks that had `bytes_sampled` in all. */
static double allowance(size_t bytes, size_t bytes_sampled) {
    return 7 * (double)bytes * sqrt(INTERVAL / (double)bytes_sampled);
}

static void require_near(const char *name, size_t bytes, double error) {
    size_t estimate = quarry_label_bytes(name);
    if (fabs((double)estimate - (double)bytes) > error)
        FAIL("\"%s\" has %zu bytes, not %zu within %.0f", name, estimate, bytes, error);
}

/* ---- Names ---- */

static void names_are_copied_and_compared_by_content(void) {
    char buffer[] = "first";
    REQUIRE(!quarry_set_label(buffer));
    memcpy(buffer, "other", sizeof buffer);
    REQUIRE(quarry_malloc(100) && quarry_calloc(2, 100) && quarry_aligned_alloc(256, 400));
    REQUIRE(quarry_realloc(NULL, 800));
    REQUIRE_EQUAL(quarry_label_bytes("first"), 1500);
    REQUIRE_EQUAL(quarry_label_bytes(buffer), 0);

    const char *outer = quarry_set_label(buffer);
    REQUIRE(strcmp(outer, "first") == 0 && strcmp(quarry_set_label(outer), "other") == 0);
    REQUIRE(strcmp(quarry_set_label(""), "first") == 0 && quarry_malloc(100));
    REQUIRE(!quarry_set_label(NULL));
    REQUIRE_EQUAL(quarry_label_bytes("first"), 1500);
    REQUIRE_EQUAL(quarry_label_bytes("") + quarry_label_bytes(NULL), 0);
}

static void a_long_name_is_cut_between_characters(void) {
    for (size_t start = QUARRY_LABEL_MAX - 4; start <= QUARRY_LABEL_MAX; start++) {
        char name[200];
        snprintf(name, sizeof name, "%0*zu\xF0\x9F\x98\x80 and more", (int)start, start);
        labelled(name, 100);
        REQUIRE_EQUAL(quarry_label_bytes(name), 100);
        quarry_set_label(name);
        REQUIRE_EQUAL(strlen(quarry_set_label(NULL)),
                      start + 4 == QUARRY_LABEL_MAX ? QUARRY_LABEL_MAX : start);
    }
    char no_text[200] = "";
    memset(no_text, 0x80, sizeof no_text - 1);
    labelled(no_text, 100);
    REQUIRE_EQUAL(quarry_label_bytes(no_text), 100);
}

static void past_the_limit_labels_count_together(void) {
    char name[32];
    for (int i = 0; i < LABELS_MAX + 10; i++) {
        snprintf(name, sizeof name, "%d", i);
        blocks[i] = labelled(name, 100);
        REQUIRE_EQUAL(quarry_label_bytes(name), i < LABELS_MAX ? 100 : 0);
    }
    labelled("7", 100);
    REQUIRE_EQUAL(quarry_label_bytes("7"), 200);
    REQUIRE_EQUAL(quarry_label_bytes("(other)"), 1000);
    quarry_free(blocks[0]);
    labelled("later", 100);
    REQUIRE_EQUAL(quarry_label_bytes("later"), 100);
    for (int i = LABELS_MAX; i < LABELS_MAX + 10; i++) quarry_free(blocks[i]);
    REQUIRE_EQUAL(quarry_label_bytes("(other)"), 0);
}

/* ---- Threads and processes ---- */

static void *allocate_and_exit(void *unused) {
    REQUIRE(!quarry_set_label("worker"));
    blocks[0] = quarry_malloc(100);
    return unused;
}

static void a_label_outlives_its_thread_and_is_not_inherited(void) {
    quarry_set_label("main");
    for (size_t threads = 1; threads <= 3; threads++) {
        thread_run(allocate_and_exit, NULL);
        REQUIRE_EQUAL(quarry_label_bytes("worker"), threads * 100);
    }
    quarry_free(blocks[0]);
    REQUIRE_EQUAL(quarry_label_bytes("worker"), 200);
}

static atomic_bool must_stop;

static void serve_query(size_t thread, size_t query) {
    char name[64];
    snprintf(name, sizeof name, "query %zu of thread %zu", query, thread);
    quarry_set_label(name);
    quarry_free(quarry_realloc(quarry_malloc(100), 1000));
}

static void *serve_until_stopped(void *unused) {
    for (size_t query = 0; !must_stop; query++) serve_query(0, query);
    return unused;
}

static void go_on_in_child(void *unused) {
    (void)unused;
    REQUIRE(quarry_malloc(50));
    REQUIRE_EQUAL(quarry_label_bytes("parent"), 150);
    quarry_free(blocks[0]);
    REQUIRE_EQUAL(quarry_label_bytes("parent"), 50);
}

static void a_child_has_the_labels_of_its_parent(void) {
    pthread_t busy = thread_start(serve_until_stopped, NULL);
    blocks[0] = labelled("parent", 100);
    for (int i = 0; i < 20; i++) {
        quarry_set_label("parent");
        REQUIRE_EQUAL(child_call(go_on_in_child, NULL, NULL).status, 0);
    }
    must_stop = true;
    thread_join(busy);
}

static void *serve_many(void *thread) {
    for (size_t query = 0; query < 25000; query++) serve_query((size_t)thread, query);
    return NULL;
}

static void a_label_for_each_query_takes_bounded_memory(void) {
    thread_run_many(serve_many, 2);
    long before = process_resident_bytes();
    thread_run_many(serve_many, 8);
    REQUIRE_AT_MOST(process_resident_bytes() - before, 2 * MIB);
    labelled("the last", MIB);
    require_near("the last", MIB, 1);
    REQUIRE_EQUAL(quarry_label_bytes("(other)"), 0);
}

/* ---- Estimates ---- */

static void only_what_is_allocated_while_sampling_counts(void) {
    quarry_set_label("early");
    REQUIRE(quarry_malloc(MIB));
    REQUIRE_EQUAL(quarry_label_bytes("early"), 0);
    set_option("sample_interval", "1");
    void *block = quarry_malloc(100);
    set_option("sample_interval", "0");
    REQUIRE(quarry_malloc(MIB) && (block = quarry_realloc(block, 5000)));
    REQUIRE_EQUAL(quarry_label_bytes("early"), 5000);
    set_option("sample_interval", "64K");
    quarry_free(block);
    REQUIRE_EQUAL(quarry_label_bytes("early"), 0);
}

static void estimates_follow_frees_by_another_thread(void) {
    for (size_t size = 48; size < MIB; size *= 7) {
        size_t count = (size_t)fmin(BLOCKS, 32.0 * MIB / (double)size), bytes = count * size;
        fill("held", count, size);
        require_near("held", bytes, allowance(bytes, bytes));
        thread_run(free_all, (void *)count);
        REQUIRE_EQUAL(quarry_label_bytes("held"), 0);
    }
}

static void a_sampled_block_keeps_its_label_exactly(void) {
    static const size_t sizes[] = {12, 200, 5000, 300000, 8 * MIB, 20 * MIB, 2 * MIB, 2000, 1};
    fill("owner", 1, 10);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        resize_all(i % 2 ? "stranger" : NULL, 1, sizes[i]);
        REQUIRE(!quarry_realloc(blocks[0], SIZE_MAX / 4));
        REQUIRE_EQUAL(quarry_label_bytes("owner"), sizes[i]);
        REQUIRE_EQUAL(quarry_label_bytes("stranger"), 0);
    }
    REQUIRE(!quarry_realloc(blocks[0], 0));
    REQUIRE_EQUAL(quarry_label_bytes("owner"), 0);

    fill(NULL, 1, 10);
    resize_all("stranger", 1, 1000);
    REQUIRE_EQUAL(quarry_label_bytes("stranger"), 0);
}

/* Among the pairs are some where a sampled block must move and the others need not, and the other
 * way round. */
static void resizing_adds_no_bias_whoever_does_it(void) {
    static const size_t pairs[][2] = {{16, 32},     {100, 110},   {64, 400},  {400, 64},
                                      {1100, 1150}, {1000, 3000}, {3000, 500}};
    static const char *const callers[] = {"owner", "stranger", NULL};
    labelled("any", MIB);
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        size_t from = pairs[i][0], to = pairs[i][1];
        size_t count = (size_t)fmin(BLOCKS, 4.0 * MIB / (double)from);
        double error = allowance(count * to, count * from);
        for (size_t c = 0; c < sizeof callers / sizeof *callers; c++) {
            fill("owner", count, from);
            resize_all(callers[c], count, to);
            require_near("owner", count * to, error);
            require_near("stranger", 0, c == 1 && to > from ? sqrt(2) * error : 0);
            thread_run(free_all, (void *)count);
            REQUIRE_EQUAL(quarry_label_bytes("owner") + quarry_label_bytes("stranger"), 0);
        }
    }
    REQUIRE(!quarry_verify());
}

static void trimmed_buffers_with_no_label_take_little_room_and_add_no_bias(void) {
    enum { COUNT = 50000, LARGE = 10 * INTERVAL, SMALL = 128, GROWN = 256 };
    memset(blocks, 0, sizeof blocks);
    quarry_free(labelled(NULL, LARGE));
    long before = process_resident_bytes();
    for (size_t i = 0; i < COUNT; i++) blocks[i] = quarry_realloc(labelled(NULL, LARGE), SMALL);
    REQUIRE_AT_MOST(process_resident_bytes() - before, COUNT * SMALL * 3 / 2);

    labelled("stranger", 8 * MIB); /* or an estimate below zero would not show */
    resize_all("stranger", COUNT, GROWN);
    require_near("stranger", 8 * MIB, sqrt(2) * allowance(COUNT * GROWN, COUNT * SMALL));
}

static void an_aligned_block_may_grow_into_its_padding(void) {
    size_t count = 20000;
    quarry_set_label("owner");
    for (size_t i = 0; i < count; i++) blocks[i] = quarry_aligned_alloc(256, 300);
    resize_all("owner", count, 500);
    require_near("owner", count * 500, allowance(count * 500, count * 300));
}

static void buffers_that_start_small_are_estimated_as_well_as_any(void) {
    size_t count = 4000, size = 8;
    labelled("any", MIB);
    fill("grown", count, size);
    while (size < 5000) {
        resize_all("grown", count, size += size / 40 + 1);
        if (size > 500) require_near("grown", count * size, allowance(count * size, count * size));
    }

    fill("one", 1, 8);
    for (size = 16; size <= 4 * MIB; size *= 2) resize_all("one", 1, size);
    resize_all("stranger", 1, 8 * MIB);
    require_near("one", 8 * MIB, 2);
}

#define SCENARIO(function, options) \
    { #function, function, "QUARRY_OPTIONS=" options }

static const struct scenario {
    const char *name;
    void (*run)(void);
    const char *options;
} scenarios[] = {
    SCENARIO(names_are_copied_and_compared_by_content, "sample_interval=1"),
    SCENARIO(a_long_name_is_cut_between_characters, "sample_interval=1"),
    SCENARIO(past_the_limit_labels_count_together, "sample_interval=1"),
    SCENARIO(a_label_outlives_its_thread_and_is_not_inherited, "sample_interval=1"),
    SCENARIO(a_child_has_the_labels_of_its_parent, "sample_interval=1"),
    SCENARIO(a_label_for_each_query_takes_bounded_memory, "sample_interval=4K"),
    SCENARIO(only_what_is_allocated_while_sampling_counts, ""),
    SCENARIO(estimates_follow_frees_by_another_thread, "sample_interval=4K"),
    SCENARIO(a_sampled_block_keeps_its_label_exactly, "sample_interval=1"),
    SCENARIO(a_sampled_block_keeps_its_label_exactly, "sample_interval=1,guard_interval=2"),
    SCENARIO(resizing_adds_no_bias_whoever_does_it, "sample_interval=4K"),
    SCENARIO(trimmed_buffers_with_no_label_take_little_room_and_add_no_bias, "sample_interval=4K"),
    SCENARIO(an_aligned_block_may_grow_into_its_padding, "sample_interval=4K"),
    SCENARIO(buffers_that_start_small_are_estimated_as_well_as_any, "sample_interval=4K"),
};

int main(int count, char **arguments) {
    int failures = 0;
    for (const struct scenario *s = scenarios; s < (&scenarios)[1]; s++) {
        if (count > 1 && strcmp(arguments[1], s->name) == 0) {
            s->run();
            return 0;
        }
        if (count > 1) continue;
        child_result r = child_run((const char *[]){child_own_program(), s->name, NULL},
                                   &(child_setup){.environment = {s->options}});
        printf("%s %s\n%s", r.status ? "FAILED" : "ok", s->name, r.err);
        failures += r.status != 0;
    }
    return failures || count > 1;
}
