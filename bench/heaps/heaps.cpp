// Time and fragmentation of private heaps under each placement and merging policy.
#include "../random.h"

#include <quarry/heap.h>

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

namespace {

using heap_ptr = std::unique_ptr<quarry_heap, decltype(&quarry_heap_destroy)>;

// The two sizes of each heap, in live blocks or in holes.
constexpr int64_t small_heap = 5000, large_heap = 10 * small_heap;

heap_ptr create(const quarry_heap_config &config) {
    heap_ptr heap(quarry_heap_create(&config, sizeof config, nullptr), quarry_heap_destroy);
    if (!heap) std::abort();
    return heap;
}

void *take(const heap_ptr &heap, size_t size) {
    auto *block = static_cast<char *>(quarry_heap_malloc(heap.get(), size));
    if (!block) std::abort();
    block[0] = block[size - 1] = 1;
    return block;
}

// Replaces blocks of 16 bytes to 4 KiB at random. An iteration is a free and an allocation.
// "waste%" is how much more the heap had to take than the most that was ever asked of it at once.
void churn(benchmark::State &state, quarry_heap_config config) {
    struct slot {
        void *block;
        size_t size;
    };
    config.never_give_back = true; // so that its size is its peak
    config.growth_step = 16 * 1024;
    heap_ptr heap = create(config);
    std::vector<slot> slots(state.range(0));
    rng random = rng_seeded(1);
    size_t asked = 0, most_asked = 0;

    auto replace = [&](slot &s) {
        quarry_heap_free(heap.get(), s.block);
        asked -= s.size;
        s.size = rng_skewed(&random, 16, 4096);
        s.block = take(heap, s.size);
        most_asked = std::max(most_asked, asked += s.size);
    };
    for (slot &s : slots) replace(s);
    while (state.KeepRunning()) replace(slots[rng_below(&random, slots.size())]);

    quarry_heap_stats stats;
    quarry_heap_get_stats(heap.get(), &stats, sizeof stats);
    state.counters["waste%"] = 100.0 * double(stats.size - most_asked) / double(most_asked);
}

// Takes and frees a block that only the last of very many holes can hold: a linear search's worst case.
void holes_too_small(benchmark::State &state, quarry_heap_config config) {
    heap_ptr heap = create(config);
    std::vector<void *> holes(state.range(0));
    for (void *&hole : holes) {
        hole = take(heap, &hole == &holes.back() ? 1100 : 1000);
        take(heap, 1);
    }
    for (void *hole : holes) quarry_heap_free(heap.get(), hole);
    while (state.KeepRunning()) quarry_heap_free(heap.get(), take(heap, 1001));
}

void serve_request(const heap_ptr &heap) {
    for (int i = 0; i < 20; i++) take(heap, 100);
}

void heap_per_request(benchmark::State &state, const quarry_heap_config &config) {
    while (state.KeepRunning()) serve_request(create(config));
}

void reset_per_request(benchmark::State &state, const quarry_heap_config &config) {
    heap_ptr heap = create(config);
    while (state.KeepRunning()) {
        serve_request(heap);
        quarry_heap_reset(heap.get());
    }
}

// Every policy replaces each block five times over, so that their waste can be compared.
void add_churn(const std::string &name, const quarry_heap_config &config) {
    for (int64_t blocks : {small_heap, large_heap})
        benchmark::RegisterBenchmark(("churn/" + name).c_str(), churn, config)
            ->Arg(blocks)
            ->Iterations(5 * blocks);
}

void add_policies(quarry_heap_config config) {
    const std::string placements[] = {"good", "first", "next", "best", "worst"};
    const std::string mergings[] = {"immediate", "deferred", "incremental"};
    for (int p = QUARRY_GOOD_FIT; p <= QUARRY_WORST_FIT; p++) {
        config.placement = quarry_placement(p);
        config.merging = QUARRY_MERGE_IMMEDIATE;
        benchmark::RegisterBenchmark(("holes_too_small/" + placements[p]).c_str(), holes_too_small,
                                     config)
            ->Arg(small_heap)
            ->Arg(large_heap)
            ->Iterations(100000);
        for (int m = QUARRY_MERGE_IMMEDIATE; m <= QUARRY_MERGE_INCREMENTAL; m++) {
            config.merging = quarry_merging(m);
            add_churn(placements[p] + "/" + mergings[m], config);
        }
    }
}

void add_variants(const quarry_heap_config &plain) {
    quarry_heap_config locked = plain, pooled = plain, buffered = plain;
    locked.single_threaded = false;
    add_churn("good/thread_safe", locked);
    for (size_t i = 0; i < 3; i++) pooled.pool_sizes[i] = size_t{64} << 2 * i;
    add_churn("good/pools", pooled);

    static char buffer[8 * 1024];
    buffered.buffer = buffer;
    buffered.buffer_size = sizeof buffer;
    benchmark::RegisterBenchmark("request/new_heap", heap_per_request, plain)->MinTime(0.1);
    benchmark::RegisterBenchmark("request/new_heap_in_buffer", heap_per_request, buffered)
        ->MinTime(0.1);
    benchmark::RegisterBenchmark("request/reset", reset_per_request, plain)->MinTime(0.1);
}

} // namespace

int main(int argc, char **argv) {
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv)) return EXIT_FAILURE;
    quarry_heap_config plain = {};
    plain.single_threaded = true;
    add_policies(plain);
    add_variants(plain);
    benchmark::RunSpecifiedBenchmarks();
    benchmark::Shutdown();
}
