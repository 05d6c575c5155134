#include "map/footprint.h"

#include "settings/settings.h"
#include "tuning/arenas.h"

struct footprint_counts footprint_counts;

size_t footprint_limit(void) {
    return setting(SETTING_LIMIT) ? setting(SETTING_LIMIT) : SIZE_MAX;
}

bool footprint_charge(size_t bytes) {
    size_t before = relaxed_load(&footprint_counts.now);
    do {
        if (bytes > excess(footprint_limit(), before)) return false;
    } while (!atomic_compare_exchange_weak(&footprint_counts.now, &before, before + bytes));
    return true;
}

/* Peaks are noted on the way down, so that a charge which is cancelled leaves no trace. */
void footprint_refund(size_t bytes) {
    raise_to(&footprint_counts.peak, relaxed_sub(&footprint_counts.now, bytes));
}

bool footprint_has_room(size_t bytes) {
    return bytes <= excess(footprint_limit(), relaxed_load(&footprint_counts.now));
}

void footprint_cancel(size_t bytes) {
    relaxed_sub(&footprint_counts.now, bytes);
}

size_t footprint_now(void) {
    return relaxed_load(&footprint_counts.now);
}

size_t footprint_peak(void) {
    return max_size(relaxed_load(&footprint_counts.peak), relaxed_load(&footprint_counts.now));
}

size_t footprint_count_refusal(void) {
    return relaxed_add(&footprint_counts.refusals, 1) + 1;
}

size_t footprint_refusals(void) {
    return relaxed_load(&footprint_counts.refusals);
}

bool account_cover(account *a, size_t bytes) {
    size_t owed = excess(bytes, a->paid);
    if (owed == 0) return true;
    if (footprint_charge(owed + ACCOUNT_STEP))
        a->paid = bytes + ACCOUNT_STEP;
    else if (footprint_charge(owed))
        a->paid = bytes;
    return bytes <= a->paid;
}

void account_settle(account *a, size_t bytes, bool exactly) {
    size_t ahead = exactly ? 0 : ACCOUNT_STEP;
    if (a->paid <= bytes + 2 * ahead) return;
    footprint_refund(a->paid - bytes - ahead);
    a->paid = bytes + ahead;
}
