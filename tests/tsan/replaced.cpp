// A program replaces two operators, and the other forms lead to those.
#include <cstdlib>
#include <new>
#include <quarry.h>

static int news, deletes;

void *operator new(size_t size) {
    news++;
    return malloc(size);
}

void operator delete(void *block) noexcept {
    deletes++;
    free(block);
}

void operator delete(void *block, size_t) noexcept {
    operator delete(block);
}

int main() {
    void *block = operator new[](10, std::nothrow);
    bool is_quarrys = quarry_owns(block);
    operator delete[](block);
    return is_quarrys && news == 1 && deletes == 1 ? 0 : 1;
}
