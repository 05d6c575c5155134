// What it costs to set a label, and how far its estimate is from the truth.
#include "../random.h"

#include <benchmark/benchmark.h>
#include <quarry/cxx.hpp>

#include <cmath>
#include <string>
#include <vector>

namespace {

constexpr int trials = 100;

// The argument is the length of the name.
void set_label(benchmark::State &state) {
    const std::string name(state.range(0), 'x');
    while (state.KeepRunning()) quarry_set_label(name.c_str());
    quarry_set_label(nullptr);
}

void nested_scope(benchmark::State &state) {
    const quarry::scoped_label outer("tenant 7");
    while (state.KeepRunning()) const quarry::scoped_label inner("query 12");
}

// Whether a block starts at a quarter of its size, and under whose label realloc then grows it.
enum class growth { none, by_owner, by_stranger };

// The error as a fraction of the bytes held, in blocks of 64 bytes to 4 KiB.
double one_trial(size_t wanted, growth how, rng *random) {
    std::vector<void *> blocks;
    size_t held = 0;
    while (held < wanted) {
        const size_t size = rng_skewed(random, 64, 4096);
        quarry_set_label("owner");
        void *block = quarry_malloc(how == growth::none ? size : size / 4);
        if (how == growth::by_stranger) quarry_set_label("stranger");
        blocks.push_back(how == growth::none ? block : quarry_realloc(block, size));
        held += size;
    }
    quarry_set_label(nullptr);
    const auto estimate = static_cast<double>(quarry_label_bytes("owner"));
    for (void *block : blocks) quarry_free(block);
    return estimate / static_cast<double>(held) - 1;
}

// The arguments are the interval in KiB and the MiB held.
void error(benchmark::State &state, growth how) {
    quarry_set_option("sample_interval", (std::to_string(state.range(0)) + "K").c_str());
    rng random = rng_seeded(1);
    double sum = 0, squares = 0;
    while (state.KeepRunning()) {
        const double fraction = one_trial(state.range(1) << 20, how, &random);
        sum += fraction;
        squares += fraction * fraction;
    }
    quarry_set_option("sample_interval", "0");
    state.counters["mean_percent"] = 100 * sum / trials;
    state.counters["rms_percent"] = 100 * std::sqrt(squares / trials);
}

} // namespace

BENCHMARK(set_label)->Arg(8)->Arg(36)->Arg(QUARRY_LABEL_MAX);
BENCHMARK(nested_scope);
BENCHMARK_CAPTURE(error, plain, growth::none)
    ->ArgsProduct({{512, 64, 8}, {1, 10, 100}})
    ->Iterations(trials);
BENCHMARK_CAPTURE(error, grown_by_owner, growth::by_owner)->Args({64, 10})->Iterations(trials);
BENCHMARK_CAPTURE(error, grown_by_stranger, growth::by_stranger)
    ->Args({64, 10})
    ->Iterations(trials);
