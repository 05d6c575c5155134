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

const std::vector<int64_t> placements = {QUARRY_GOOD_FIT, QUARRY_FIRST_FIT, QUARRY_NEXT_FIT,
                                         QUARRY_BEST_FIT, QUARRY_WORST_FIT};
const std::vector<int64_t> mergings = {QUARRY_MERGE_IMMEDIATE, QUARRY_MERGE_DEFERRED,
                                       QUARRY_MERGE_INCREMENTAL};

quarry_heap_config plain() {
    quarry_heap_config config = {};
    config.single_threaded = true;
    return config;
}

// The arguments after the heap's size are the placement and the merging.
quarry_heap_config policy_of(benchmark::State &state) {
    const std::string fits[] = {"good", "first", "next", "best", "worst"};
    const std::string merges[] = {"immediate", "deferred", "incremental"};
    quarry_heap_config config = plain();
    config.placement = quarry_placement(state.range(1));
    config.merging = quarry_merging(state.range(2));
    state.SetLabel(fits[config.placement] + " fit, " + merges[config.merging]);
    return config;
}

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

void churn_by_policy(benchmark::State &state) {
    churn(state, policy_of(state));
}

void churn_thread_safe(benchmark::State &state) {
    churn(state, {});
}

void churn_with_pools(benchmark::State &state) {
    quarry_heap_config config = plain();
    for (size_t i = 0; i < 3; i++) config.pool_sizes[i] = size_t{64} << 2 * i;
    churn(state, config);
}

// Takes and frees a block that only the last of very many holes can hold: a linear search's worst
// case.
void holes_too_small(benchmark::State &state) {
    heap_ptr heap = create(policy_of(state));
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

void heap_per_request(benchmark::State &state, size_t buffer_size) {
    std::vector<char> buffer(buffer_size);
    quarry_heap_config config = plain();
    config.buffer = buffer_size ? buffer.data() : nullptr;
    config.buffer_size = buffer_size;
    while (state.KeepRunning()) serve_request(create(config));
}

void reset_per_request(benchmark::State &state) {
    heap_ptr heap = create(plain());
    while (state.KeepRunning()) {
        serve_request(heap);
        quarry_heap_reset(heap.get());
    }
}

using benchmark::internal::Benchmark;

// Every case replaces each block five times over, so that their waste can be compared.
template <int64_t blocks> void default_policy(Benchmark *b) {
    b->Arg(blocks)->Iterations(5 * blocks);
}

template <int64_t blocks> void every_policy(Benchmark *b) {
    b->ArgsProduct({{blocks}, placements, mergings})->Iterations(5 * blocks);
}

} // namespace

BENCHMARK(churn_by_policy)->Apply(every_policy<small_heap>);
BENCHMARK(churn_by_policy)->Apply(every_policy<large_heap>);
BENCHMARK(churn_thread_safe)->Apply(default_policy<small_heap>);
BENCHMARK(churn_thread_safe)->Apply(default_policy<large_heap>);
BENCHMARK(churn_with_pools)->Apply(default_policy<small_heap>);
BENCHMARK(churn_with_pools)->Apply(default_policy<large_heap>);
BENCHMARK(holes_too_small)
    ->ArgsProduct({{small_heap, large_heap}, placements, {QUARRY_MERGE_IMMEDIATE}})
    ->Iterations(100000);
BENCHMARK_CAPTURE(heap_per_request, mmap, 0)->MinTime(0.1);
BENCHMARK_CAPTURE(heap_per_request, buffer, 8192)->MinTime(0.1);
BENCHMARK(reset_per_request)->MinTime(0.1);
