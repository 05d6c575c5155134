/* Asking the target to act. process/mailbox.h has its side of this. */
#pragma once

#include "target/target.h"

/* Has the target carry out a request, and returns its mailbox as it is afterwards. If the target
 * does not take the request within `patience` seconds, withdraws it and fails. `file` is the name
 * for a setting that has one, or NULL. */
mailbox request_make(const target *t, mailbox_request r, const pathname *file, double patience);

/* Has the target sample its allocations, `mean` bytes apart, or fails as above. If it samples more
 * densely already, for itself or for another command, it goes on doing so. */
void sampling_begin(const target *t, size_t mean, double patience);

/* Must be called well within SAMPLING_LEASE_MS of the last time. Returns false if it was not, so
 * that the target may have stopped for a while. A target that has gone needs no renewal. */
bool sampling_renew(const target *t);

/* Returns false if the target has not acted on that yet, as it will at its next housekeeping. */
bool sampling_end(const target *t);
