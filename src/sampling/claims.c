#include "sampling/claims.h"

#include "sampling/hash_table.h"
#include "sampling/labels.h"

typedef struct claim_record {
    hash_entry entry;
    const void *block;
    claim_figures figures;
    label_total *owner, *guess;
} claim_record;

static hash_table claim_records;

static ptrdiff_t owners_bytes(const claim_figures *f) {
    return (ptrdiff_t)(f->weight * (double)f->size);
}

static ptrdiff_t guessed_bytes(const claim_figures *f) {
    return (ptrdiff_t)(f->correction * (double)f->size);
}

static claim_record *find_claim_record(const void *block) {
    hash_entry *n = hash_table_chain(&claim_records, hash_combine(0, (uintptr_t)block));
    while (n && ((claim_record *)n)->block != block) n = n->next;
    return (claim_record *)n;
}

void claims_put(const void *block, const claim *c) {
    claims_drop(block);
    claim_record *r = hash_table_add(&claim_records, hash_combine(0, (uintptr_t)block), sizeof *r);
    if (!r) return;
    r->block = block;
    r->figures = c->figures;
    r->owner = labels_join(c->owner.string, owners_bytes(&r->figures));
    r->guess = labels_join(c->guess.string, guessed_bytes(&r->figures));
}

bool claims_find(const void *block, claim *c) {
    const claim_record *r = find_claim_record(block);
    if (!r) return false;
    *c = (claim){.figures = r->figures};
    if (r->owner) c->owner = r->owner->name;
    if (r->guess) c->guess = r->guess->name;
    return true;
}

void claims_drop(const void *block) {
    claim_record *r = find_claim_record(block);
    if (!r) return;
    labels_leave(r->owner, owners_bytes(&r->figures));
    labels_leave(r->guess, guessed_bytes(&r->figures));
    hash_table_remove(&claim_records, &r->entry);
}
