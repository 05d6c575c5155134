/* The mailbox: where the `quarry` command leaves a request for the next housekeeping.
 *
 * The command can only copy bytes in and out, and may be killed at any moment. So it takes no lock
 * here, and whatever it leaves has a time limit, in the process's clock_milliseconds.
 *
 *     the process takes a request           the command withdraws it
 *     1. sets `taken` to its seal           1. erases the seal
 *     2. goes on if the seal is still there 2. waits for the answer if `taken` is the seal
 *
 * Each writes before it reads, so a request that the command calls withdrawn is never carried out.
 */
#pragma once

#include "sampling/hash_table.h"

/* The command keeps `sample_until` this far ahead, for as long as it wants samples. */
enum { SAMPLING_LEASE_MS = 2000 };

typedef enum request_kind { REQUEST_TRIM = 1, REQUEST_SET } request_kind;

typedef struct mailbox_request {
    uint64_t kind;
    uint64_t expires_at;
    uint64_t id, value; /* of a setting. A file's name is in the directory's file_for_request. */
} mailbox_request;

typedef struct mailbox {
    /* The command writes these. */
    mailbox_request request;
    _Atomic uint64_t seal; /* of the request, or zero if there is none */
    _Atomic uint64_t sample_until;
    _Atomic uint64_t sample_mean; /* bytes between samples, until then */

    /* The thread that is serving writes these. The first three hold seals. */
    _Atomic uint64_t taken, done, dropped;
    _Atomic uint64_t bytes_released; /* by the last trim; set before `done` */
    _Atomic uint64_t is_sampling;    /* for the command's sake: the mean, or zero */
    _Atomic uint64_t is_serving;     /* lets one thread in at a time */
} mailbox;

/* Never zero. A request that is half written does not match its seal. */
INLINE uint64_t mailbox_seal(mailbox_request r) {
    uint64_t hash = hash_combine(hash_combine(0, r.kind), r.expires_at);
    return hash_combine(hash_combine(hash, r.id), r.value) | 1;
}

/* Does what the command has asked for. It runs inside an allocation, with no lock held. */
void mailbox_serve(void);

/* What was asked of the parent was not asked of the child. */
void mailbox_restart_in_child(void);
