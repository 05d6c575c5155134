// C++ on quarry::tsan. Only delete_while_in_use has a race.
#include "turns.h"

#include <cstdint>
#include <new>
#include <string>
#include <thread>

namespace {

const std::string made_before_main(100, 'x');

size_t live_bytes() {
    quarry_stats stats;
    quarry_get_stats(&stats, sizeof stats);
    return stats.live;
}

void every_form() {
    using std::nothrow;
    constexpr size_t size = 100;
    constexpr std::align_val_t wide{512};
    auto plain = [](void *block) { return used(block, size); };
    auto aligned = [](void *block) {
        REQUIRE_EQUAL(reinterpret_cast<uintptr_t>(block) % 512, 0);
        return used(block, size);
    };
    size_t before = live_bytes();
    operator delete(plain(operator new(size)));
    operator delete(plain(operator new(size)), size);
    operator delete(plain(operator new(size, nothrow)), nothrow);
    operator delete[](plain(operator new[](size)));
    operator delete[](plain(operator new[](size)), size);
    operator delete[](plain(operator new[](size, nothrow)), nothrow);
    operator delete(aligned(operator new(size, wide)), wide);
    operator delete(aligned(operator new(size, wide)), size, wide);
    operator delete(aligned(operator new(size, wide, nothrow)), wide, nothrow);
    operator delete[](aligned(operator new[](size, wide)), wide);
    operator delete[](aligned(operator new[](size, wide)), size, wide);
    operator delete[](aligned(operator new[](size, wide, nothrow)), wide, nothrow);
    REQUIRE_EQUAL(live_bytes(), before);
}

void exhaustion() {
    static int handler_calls;
    volatile size_t too_much = SIZE_MAX / 4;
    std::set_new_handler([] {
        if (++handler_calls % 2 == 0) throw std::bad_alloc();
    });
    REQUIRE(operator new[](too_much, std::nothrow) == nullptr &&handler_calls == 2);
    std::set_new_handler(nullptr);
    try {
        operator delete(operator new(too_much));
        FAIL("nothing was thrown");
    } catch (const std::bad_alloc &) {
    }
}

// libstdc++.so grows the string, and deletes the thread's state.
void use_the_library() {
    std::string text = made_before_main;
    for (int i = 0; i < 200; i++) text += std::to_string(i);
    std::thread([text] { REQUIRE(quarry_owns(text.data())); }).join();
    quarry_thread_idle();
}

void standard_library() {
    REQUIRE(quarry_owns(made_before_main.data()));
    run_unordered(use_the_library, use_the_library);
}

long *numbers;

void write_number() {
    numbers[5] = 1;
}

void delete_numbers() {
    delete[] numbers;
}

void delete_while_in_use() {
    numbers = new long[10];
    REQUIRE(quarry_owns(numbers));
    run_unordered(write_number, delete_numbers);
}

} // namespace

int main(int argc, char **argv) {
    static const scenario all[] = {SCENARIO(every_form), SCENARIO(exhaustion),
                                   SCENARIO(standard_library), SCENARIO(delete_while_in_use)};
    return run_named(argv[argc - 1], all, COUNT_OF(all));
}
