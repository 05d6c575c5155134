#include "arena/reserve.h"

#include "os/host.h"

/* Grants change by whole steps, so that the pool's counter is seldom written. */
#define GRANT_STEP (256 * KIB)

static struct { _Alignas(CACHE_LINE) _Atomic size_t granted; } shared_pool;

size_t reserve_pool_granted(void) {
    return relaxed_load(&shared_pool.granted);
}

static void raise_grant(reserve *r) {
    size_t wanted = excess(round_up(r->earned, GRANT_STEP), r->granted), more;
    size_t granted = relaxed_load(&shared_pool.granted);
    do more = min_size(wanted, excess(setting(SETTING_RESERVE), granted));
    while (more &&
           !atomic_compare_exchange_weak_explicit(&shared_pool.granted, &granted, granted + more,
                                                  memory_order_relaxed, memory_order_relaxed));
    r->granted += more;
}

static void lower_reserve(reserve *r, size_t earned) {
    r->earned = min_size(r->earned, earned);
    size_t surplus = excess(r->granted, round_up(r->earned, GRANT_STEP));
    if (surplus) relaxed_sub(&shared_pool.granted, surplus);
    r->granted -= surplus;
}

static void forget_old_returns(reserve *r, uint64_t now) {
    if (now - r->returned_at > RESERVE_PERIOD_MS) r->returned = 0;
}

void reserve_note_returned(reserve *r, size_t bytes) {
    uint64_t now = host_milliseconds();
    forget_old_returns(r, now);
    r->returned = min_size(r->returned + bytes, SIZE_MAX / 4);
    r->returned_at = now;
}

void reserve_note_fresh(reserve *r, size_t bytes, size_t live) {
    if (r->returned) forget_old_returns(r, host_milliseconds());
    size_t regretted = min_size(bytes, r->returned);
    if (regretted == 0) return;
    r->returned -= regretted;
    r->earned =
        min_size(r->earned + regretted, setting(SETTING_RESERVE) + reserve_live_share(live));
    r->most_free = max_size(r->most_free, r->earned); /* it cannot be called unused just yet */
    raise_grant(r);
}

void reserve_review(reserve *r, size_t free_bytes, uint64_t periods) {
    reserve_observe(r, free_bytes);
    size_t used = r->most_free - r->least_free;
    size_t unused = min_size(r->least_free, excess(r->earned, used));
    lower_reserve(r, used + (periods < 64 ? unused >> periods : 0));
    r->least_free = r->most_free = free_bytes;
}

void reserve_forfeit(reserve *r) {
    lower_reserve(r, 0);
    r->returned = 0;
}
