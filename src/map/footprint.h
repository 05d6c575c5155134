/* The process's footprint: the bytes that may have memory behind them. `limit` caps it. */
#pragma once

#include "base/base.h"

INTERNAL struct footprint_counts {
    _Alignas(CACHE_LINE) _Atomic size_t now;
    _Atomic size_t peak, refusals;
} footprint_counts;

/* SIZE_MAX if there is none. */
size_t footprint_limit(void);

bool footprint_has_room(size_t bytes);

/* Returns false, and changes nothing, if that would pass the limit. */
bool footprint_charge(size_t bytes);

void footprint_refund(size_t bytes);

/* Undoes a charge for memory that never came. */
void footprint_cancel(size_t bytes);

size_t footprint_now(void);

size_t footprint_peak(void);

/* Counts a call that failed because of the limit, and returns how many have. */
size_t footprint_count_refusal(void);
size_t footprint_refusals(void);

/* An arena pays a little ahead, so that it seldom writes to the shared counter. */
typedef struct account {
    size_t paid;
} account;

/* Pays for a footprint of `bytes` in all, if the limit allows. */
bool account_cover(account *a, size_t bytes);

/* Takes back what was paid beyond `bytes`: all of it if `exactly`, or else if it is a lot. */
void account_settle(account *a, size_t bytes, bool exactly);
