/* The reserve: spare memory that an arena may keep resident despite the trim rule.
 *
 * `used` is the bytes in the arena's used chunks, and `spare` what it holds beyond the bare trim
 * rule. Everything is under the arena's lock. docs/design.md has the rules that are named here. */
#pragma once

#include "settings/settings.h"
#include "tuning/arenas.h"

typedef struct byte_range {
    size_t least, most;
} byte_range;

typedef struct reserve {
    size_t earned;                         /* all arenas together may earn the setting `reserve` */
    size_t returned;                       /* bytes given back of late, and not needed again yet */
    size_t overdue;                        /* spare bytes that housekeeping is to give back */
    byte_range needed[RECENT_PERIODS + 1]; /* in each period, this one first */
} reserve;

INLINE size_t reserve_unearned(size_t used) {
    return min_size(used / LIVE_FRACTION, setting(SETTING_UNEARNED_MAX));
}

INLINE size_t reserve_allowance(const reserve *r, size_t used) {
    return r->earned + reserve_unearned(used);
}

INLINE void reserve_note_need(reserve *r, size_t bytes) {
    r->needed[0] =
        (byte_range){min_size(r->needed[0].least, bytes), max_size(r->needed[0].most, bytes)};
}

/* The arena has had to use so many bytes with no memory behind them. */
void reserve_earn(reserve *r, size_t fresh, size_t used, size_t spare);

void reserve_expire(reserve *r, uint64_t periods, size_t used, size_t spare);

void reserve_forfeit(reserve *r);

/* Whether the arenas together have more than the setting allows. Needs no lock. */
bool reserve_is_overdrawn(void);
