#include "arena/reserve.h"

#include <string.h>

static struct { _Alignas(CACHE_LINE) _Atomic size_t earned; } all_arenas;

bool reserve_is_overdrawn(void) {
    return relaxed_load(&all_arenas.earned) > setting(SETTING_RESERVE);
}

static void lower_earned(reserve *r, size_t most) {
    if (r->earned > most) relaxed_sub(&all_arenas.earned, r->earned - most);
    r->earned = min_size(r->earned, most);
}

/* Rule 4: memory that was given back and needed again may stay. */
void reserve_earn(reserve *r, size_t fresh, size_t used, size_t spare) {
    size_t again = min_size(fresh, r->returned);
    if (again == 0) return;
    r->returned -= again;
    reserve_note_need(r, used + fresh + spare); /* what is spare did not suit, but may next time */

    size_t total = relaxed_load(&all_arenas.earned), granted;
    do granted = min_size(again, excess(setting(SETTING_RESERVE), total));
    while (granted && !atomic_compare_exchange_weak(&all_arenas.earned, &total, total + granted));
    r->earned += granted;
}

/* Rule 5: what has not been needed for five seconds goes back, and is no longer earned. */
void reserve_expire(reserve *r, uint64_t periods, size_t used, size_t spare) {
    for (periods = min_size(periods, COUNT_OF(r->needed)); periods > 0; periods--) {
        memmove(r->needed + 1, r->needed, sizeof r->needed - sizeof *r->needed);
        r->needed[0] = (byte_range){used, used};
    }
    byte_range all = r->needed[0];
    for (const byte_range *p = r->needed + 1; p < r->needed + COUNT_OF(r->needed); p++)
        all = (byte_range){min_size(all.least, p->least), max_size(all.most, p->most)};

    lower_earned(r, all.most - all.least);
    r->returned = min_size(r->returned, excess(all.most, used + spare));
    r->overdue = excess(spare, min_size(all.most - used, reserve_allowance(r, used)));
}

void reserve_forfeit(reserve *r) {
    lower_earned(r, 0);
    r->returned = r->overdue = 0;
}
