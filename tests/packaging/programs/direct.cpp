// Allocates 32 MiB with new, and says how it went. It names so little of the C++ runtime that a
// static link leaves std::bad_alloc out.
#include <cstdio>
#include <cstring>
#include <exception>

int main() {
    try {
        char *volatile block = new char[32 << 20];
        delete[] block;
        std::puts("granted");
    } catch (const std::exception &failure) {
        std::puts(std::strcmp(failure.what(), "std::bad_alloc") ? failure.what() : "refused");
    }
}
