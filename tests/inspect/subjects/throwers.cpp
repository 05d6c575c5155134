// C++, and everything else that wants the unwinder's or the dynamic linker's locks.
#include "modes.h"

#include <atomic>
#include <dlfcn.h>
#include <link.h>
#include <stdexcept>
#include <string>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

extern "C" void __register_frame(void *table);
extern "C" void __deregister_frame(void *table);

namespace shop {
FRAME void stock(int shelves) {
    for (int i = 0; i < shelves; i++) keep(new char[MIB]);
}
} // namespace shop

namespace {

constexpr int rounds = 300;

FRAME void throw_and_catch() {
    try {
        throw std::runtime_error(std::string(200, 'x'));
    } catch (const std::exception &error) {
        REQUIRE_EQUAL(strlen(error.what()), 200);
    }
}

void allocate_while_iterating() {
    auto allocate = [](dl_phdr_info *, size_t, void *) {
        keep(std::vector<char>(3000).data());
        return 0;
    };
    dl_iterate_phdr(allocate, nullptr);
}

void load_and_unload() {
    void *plugin = dlopen(getenv("PLUGIN"), RTLD_NOW);
    REQUIRE(plugin && dlclose(plugin) == 0);
}

void fork_and_allocate() {
    pid_t child = fork();
    if (child == 0) {
        shop::stock(2);
        _exit(0);
    }
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

// As a JIT does. The unwinder sorts a new table at the next throw, and allocates under its lock.
void register_and_throw() {
    alignas(8) static unsigned char table[] = {
        12, 0, 0, 0, 0,  0, 0, 0, 1, 0, 1, 0x78, 16, 0, 0, 0,                         // a CIE
        20, 0, 0, 0, 20, 0, 0, 0, 1, 0, 0, 0,    0,  0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, // an FDE
        0,  0, 0, 0};
    __register_frame(table);
    throw_and_catch();
    __deregister_frame(table);
}

// The first job runs a set number of times, and the others for as long as that takes.
void run_together(void (*first)(), const std::vector<void (*)()> &others) {
    std::atomic<bool> done{false};
    std::vector<std::thread> threads;
    threads.reserve(others.size());
    for (auto job : others)
        threads.emplace_back([&done, job] {
            do job(), std::this_thread::yield();
            while (!done);
        });
    for (int i = 0; i < rounds; i++) first();
    done = true;
    for (auto &thread : threads) thread.join();
    shop::stock(8);
}

void linker() {
    run_together(load_and_unload, {allocate_while_iterating, throw_and_catch, throw_and_catch});
}

void forks() {
    run_together(fork_and_allocate, {allocate_while_iterating, throw_and_catch});
}

void jit() {
    run_together(register_and_throw, {allocate_while_iterating});
}

void leak() {
    shop::stock(8);
}

} // namespace

MODES_MAIN(MODE(linker), MODE(forks), MODE(jit), MODE(leak))
