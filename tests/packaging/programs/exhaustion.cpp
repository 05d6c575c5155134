// Takes small blocks until none is left, then tries each form of new. A program, or a plug-in
// whose host calls main.
#include <cstddef>
#include <cstdio>
#include <new>

namespace {

constexpr std::size_t request = 1 << 20;
constexpr std::align_val_t alignment{256};

struct link {
    link *next;
};

link *held;
char *rainy_day_fund;
int handler_calls;
void *volatile result;

void exhaust_memory() {
    for (std::size_t size = request; size >= sizeof(link); size /= 2)
        while (void *block = operator new(size, std::nothrow)) held = new (block) link{held};
}

void release_memory() {
    while (link *first = held) {
        held = first->next;
        operator delete(first);
    }
}

void give_up() {
    if (++handler_calls == 2) std::set_new_handler(nullptr);
}

void spend_fund() {
    delete[] rainy_day_fund;
    std::set_new_handler(nullptr);
}

const char *outcome(std::new_handler handler, void (*allocate)()) {
    handler_calls = 0;
    std::set_new_handler(handler);
    try {
        allocate();
        return result ? "block" : "null";
    } catch (const std::bad_alloc &) {
        return "bad_alloc";
    }
}

void report(const char *form, void (*allocate)()) {
    const char *what = outcome(give_up, allocate);
    std::printf("%s: %s after %d handler calls\n", form, what, handler_calls);
}

} // namespace

int main() {
    std::puts("exhausting"); // gives stdout its buffer while there is memory
    rainy_day_fund = new char[4 * request];
    exhaust_memory();
    report("plain", [] { result = operator new(request); });
    report("array", [] { result = operator new[](request); });
    report("aligned", [] { result = operator new(request, alignment); });
    report("nothrow", [] { result = operator new(request, std::nothrow); });
    std::printf("rescued: %s\n", outcome(spend_fund, [] { result = operator new(request); }));
    release_memory();
}
