// Allocates 32 MiB inside the C++ library, and says how it went. Unoptimised, it names neither
// malloc nor operator new.
#include <cstdio>
#include <string>

int main() {
    try {
        std::string text(32 << 20, ' ');
        std::puts("granted");
    } catch (...) {
        std::puts("refused");
    }
}
