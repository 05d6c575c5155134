/* Checks for places where cmocka's cannot go: child processes, other threads, and code that must
 * not allocate. A failure prints one line on standard error and ends the process with status 1. */
#ifndef QUARRY_SUPPORT_REQUIRE_H
#define QUARRY_SUPPORT_REQUIRE_H

#ifdef __cplusplus
extern "C" {
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : FAIL("%s is false", #condition))

/* These compare integers as signed, so that a difference may be negative, and print both. */
#define REQUIRE_EQUAL(value, expected) REQUIRE_COMPARISON(value, ==, expected)
#define REQUIRE_AT_MOST(value, limit) REQUIRE_COMPARISON(value, <=, limit)
#define REQUIRE_AT_LEAST(value, limit) REQUIRE_COMPARISON(value, >=, limit)

#define REQUIRE_COMPARISON(left, relation, right)                                               \
    do {                                                                                        \
        long long left_value = (long long)(left), right_value = (long long)(right);             \
        if (!(left_value relation right_value))                                                 \
            FAIL("%s is %lld, but must be %s %lld", #left, left_value, #relation, right_value); \
    } while (0)

#define FAIL(...) require_fail(__FILE__, __LINE__, __VA_ARGS__)

__attribute__((noreturn, format(printf, 3, 4))) void require_fail(const char *file, int line,
                                                                  const char *format, ...);

#ifdef __cplusplus
}
#endif

#endif
