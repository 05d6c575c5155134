// Microbenchmarks of the malloc family. scripts/microbench runs them under each allocator, and
// counts those whose names begin with "small" as the small-block cases.
#include "random.h"

#include <benchmark/benchmark.h>

#include <array>
#include <cstdlib>
#include <mutex>
#include <vector>

namespace {

void *touched(void *block, size_t size) {
    if (!block) std::abort();
    auto *bytes = static_cast<volatile char *>(block);
    bytes[0] = 1;
    bytes[size - 1] = 1;
    return block;
}

void *allocate(size_t size) {
    return touched(std::malloc(size), size);
}

void free_all(const std::vector<void *> &blocks) {
    for (void *block : blocks) std::free(block);
}

void small_pairs(benchmark::State &state) {
    const auto size = static_cast<size_t>(state.range(0));
    void *neighbour = allocate(size); // or each free could empty a slab, which is another case
    while (state.KeepRunning()) std::free(allocate(size));
    std::free(neighbour);
}

void small_batches(benchmark::State &state) {
    constexpr size_t size = 64;
    std::vector<void *> batch(state.range(0));
    while (state.KeepRunningBatch(state.range(0))) {
        for (void *&block : batch) block = allocate(size);
        free_all(batch);
    }
}

void mixed_sizes(benchmark::State &state) {
    constexpr size_t live = 1000, smallest = 8, largest = 32 * 1024;
    rng random = rng_seeded(state.thread_index());
    std::vector<void *> blocks(live);
    while (state.KeepRunning()) {
        void *&victim = blocks[rng_below(&random, live)];
        std::free(victim);
        victim = allocate(rng_skewed(&random, smallest, largest));
    }
    free_all(blocks);
}

// Where threads swap batches. A thread takes another's batch whenever there is one, and never
// waits for it: with more threads than cores, waiting would measure the scheduler.
class Exchange {
  public:
    void swap(std::vector<void *> &batch, int thread) {
        const std::lock_guard<std::mutex> guard(lock);
        Shelf *chosen = nullptr;
        for (size_t tried = 0; tried < shelves.size(); tried++) {
            chosen = &shelves[next++ % shelves.size()];
            if (chosen->owner != thread) break;
        }
        chosen->owner = thread;
        chosen->batch.swap(batch);
    }

  private:
    struct Shelf {
        int owner = -1;
        std::vector<void *> batch;
    };
    std::mutex lock;
    std::array<Shelf, 16> shelves;
    size_t next = 0;
};

// With one thread every free is local, which makes that case the baseline of the others.
void cross_thread_frees(benchmark::State &state) {
    constexpr size_t length = 500, size = 64;
    static Exchange exchange;
    std::vector<void *> batch;
    while (state.KeepRunningBatch(length)) {
        batch.resize(length);
        for (void *&block : batch) block = allocate(size);
        exchange.swap(batch, state.thread_index());
        free_all(batch);
    }
}

// An iteration is one realloc, which grows a buffer by an eighth. Several buffers take turns, as
// a lone one at the top of a heap would never have to move.
void realloc_growth(benchmark::State &state) {
    constexpr size_t count = 4, first = 16, last = 64 * 1024;
    std::vector<void *> buffers(count);
    size_t size = first;
    while (state.KeepRunningBatch(count)) {
        for (void *&buffer : buffers) buffer = touched(std::realloc(buffer, size), size);
        size += size / 8;
        if (size > last) {
            free_all(buffers);
            buffers.assign(count, nullptr);
            size = first;
        }
    }
    free_all(buffers);
}

void on_threads(benchmark::internal::Benchmark *family) {
    family->Threads(1)->Threads(2)->Threads(8)->UseRealTime();
}

} // namespace

BENCHMARK(small_pairs)->Arg(16)->Arg(128)->Arg(512)->Apply(on_threads);
BENCHMARK(small_batches)->Arg(100)->Arg(2000)->Apply(on_threads);
BENCHMARK(mixed_sizes)->Apply(on_threads);
BENCHMARK(cross_thread_frees)->Apply(on_threads);
BENCHMARK(realloc_growth)->Apply(on_threads);
