#include <cstdlib>
#include <quarry.h>

int main() {
    void *block = malloc(1);
    int *number = new int;
    bool on_quarry = quarry_owns(block) && quarry_owns(number);
    delete number;
    free(block);
    return on_quarry ? 0 : 1;
}
