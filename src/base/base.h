/* Units, address arithmetic and compiler hints that every layer uses. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define CACHE_LINE 64
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define FLATTEN __attribute__((flatten)) /* inlines whatever it calls that is not NOINLINE */
#define COLD __attribute__((noinline, cold))

/* For a large table that is mostly untouched: keeps it from scattering the small variables over
 * many pages, each of which costs a process a fault as it starts. */
#define SPARSE __attribute__((section(".bss.sparse")))

/* Tells the compiler that a variable is in this library, which saves a load on each use. */
#define INTERNAL extern __attribute__((visibility("hidden")))

/* For values that need no ordering: statistics, hints, and words whose meaning a lock orders. */
#define relaxed_load(object) atomic_load_explicit(object, memory_order_relaxed)
#define relaxed_store(object, value) atomic_store_explicit(object, value, memory_order_relaxed)
#define relaxed_add(object, value) atomic_fetch_add_explicit(object, value, memory_order_relaxed)
#define relaxed_sub(object, value) atomic_fetch_sub_explicit(object, value, memory_order_relaxed)

/* An acquire and a release of a word that the hit path uses. On x86-64 every access is one, and gcc
 * would spend a tenth of that path on working out the addresses of atomics. So there these are
 * plain, and a value that is used twice must be made opaque, or it could be loaded twice. */
#if defined(__x86_64__) && !defined(QUARRY_SANITIZED)
#define hit_load(word) (atomic_signal_fence(memory_order_seq_cst), (word))
#define hit_store(word, value) (atomic_signal_fence(memory_order_seq_cst), (word) = (value))
#else
#define hit_load(word) __atomic_load_n(&(word), __ATOMIC_ACQUIRE)
#define hit_store(word, value) __atomic_store_n(&(word), value, __ATOMIC_RELEASE)
#endif

/* Hides where a value came from, at no cost, so that the compiler assumes nothing about it. */
INLINE uintptr_t opaque(uintptr_t value) {
    __asm__("" : "+r"(value));
    return value;
}

INLINE size_t min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

INLINE size_t max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

/* By how much `a` exceeds `b`, or zero. */
INLINE size_t excess(size_t a, size_t b) {
    return a > b ? a - b : 0;
}

/* Keeps the highest of the values that any thread offers. */
INLINE void raise_to(_Atomic size_t *highest, size_t value) {
    size_t old = relaxed_load(highest);
    while (old < value && !atomic_compare_exchange_weak(highest, &old, value)) {
    }
}

INLINE bool is_power_of_two(size_t n) {
    return n != 0 && (n & (n - 1)) == 0;
}

/* `n` must not be zero. */
INLINE unsigned floor_log2(size_t n) {
    return 63 ^ (unsigned)__builtin_clzll(n);
}

/* One to one, and each bit of the result depends on all of `n`: the finalizer of SplitMix64. */
INLINE uint64_t scramble(uint64_t n) {
    n = (n ^ n >> 30) * 0xbf58476d1ce4e5b9;
    n = (n ^ n >> 27) * 0x94d049bb133111eb;
    return n ^ n >> 31;
}

INLINE size_t round_down(size_t n, size_t power_of_two) {
    return n & -power_of_two;
}

INLINE size_t round_up(size_t n, size_t power_of_two) {
    return round_down(n + power_of_two - 1, power_of_two);
}

INLINE char *align_down(const void *address, size_t power_of_two) {
    return (char *)round_down((uintptr_t)address, power_of_two);
}

INLINE char *align_up(const void *address, size_t power_of_two) {
    return (char *)round_up((uintptr_t)address, power_of_two);
}

INLINE bool is_aligned(const void *address, size_t power_of_two) {
    return ((uintptr_t)address & (power_of_two - 1)) == 0;
}

/* The addresses from `start` up to, not including, `end`. The empty span is two NULLs. */
typedef struct span {
    char *start, *end;
} span;

#define EMPTY_SPAN ((span){NULL, NULL})

INLINE span span_between(char *start, char *end) {
    return (uintptr_t)start < (uintptr_t)end ? (span){start, end} : EMPTY_SPAN;
}

INLINE span span_of(void *start, size_t size) {
    return (span){start, (char *)start + size};
}

INLINE size_t span_size(span s) {
    return (uintptr_t)s.end - (uintptr_t)s.start;
}

INLINE span span_overlap(span a, span b) {
    return span_between((char *)max_size((uintptr_t)a.start, (uintptr_t)b.start),
                        (char *)min_size((uintptr_t)a.end, (uintptr_t)b.end));
}

/* The largest part of `s` whose ends are both aligned. */
INLINE span span_align(span s, size_t power_of_two) {
    return span_between(align_up(s.start, power_of_two), align_down(s.end, power_of_two));
}
