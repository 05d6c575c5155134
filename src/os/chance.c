#include "os/chance.h"

#include "os/clock.h"
#include "os/kernel.h"

#include <sys/random.h>

#define LN_2 0.6931471805599453

static _Atomic uint64_t random_state;

uint64_t chance_from_kernel(void) {
    uint64_t bits = 0;
    if (kernel_call(SYS_getrandom, (long)&bits, sizeof bits, GRND_NONBLOCK, 0, 0) > 0) return bits;
    /* Early in boot, or in a sandbox. The address layout is random too. */
    bits = (uintptr_t)&bits ^ (uintptr_t)&chance_from_kernel << 20 ^ clock_milliseconds();
    bits *= 0x9e3779b97f4a7c15;
    return bits ^ bits >> 32;
}

void chance_seed(void) {
    relaxed_store(&random_state, chance_from_kernel());
}

/* This is SplitMix64. */
static uint64_t draw_random_bits(void) {
    return scramble(relaxed_add(&random_state, 0x9e3779b97f4a7c15));
}

/* No two children inherit the same state, even if the parent samples nothing between them. */
void chance_before_fork(void) {
    draw_random_bits();
}

void chance_restart_in_child(void) {
    relaxed_store(&random_state, draw_random_bits());
}

double chance_fraction(void) {
    return (double)((draw_random_bits() >> 11) + 1) * 0x1p-53;
}

/* For x in (0, 1], good to 1e-6, by the series for artanh. */
static double minus_log(double x) {
    int halvings = 0;
    for (; x < 0.5; halvings++) x *= 2;
    double z = (1 - x) / (1 + x), sum = 0;
    for (int odd = 11; odd > 0; odd -= 2) sum = sum * z * z + 1.0 / odd;
    return halvings * LN_2 + 2 * z * sum;
}

double chance_exponential(void) {
    return minus_log(chance_fraction());
}

size_t chance_failures(size_t odds) {
    return odds > 1 ? (size_t)(chance_exponential() / minus_log(1 - 1 / (double)odds)) : 0;
}
