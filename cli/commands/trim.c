/* `quarry trim`. */
#include "commands/commands.h"
#include "target/bypass.h"
#include "target/requests.h"
#include "text/format.h"

#include <stdio.h>

void command_trim(const invocation *call) {
    target t = target_open_running(call->subject);
    size_t before = target_resident_bytes(&t);
    mailbox answer =
        request_make(&t, (mailbox_request){.kind = REQUEST_TRIM}, NULL, call->patience);
    printf("Process %d gave back %s. Its resident memory went from %s to %s.\n", t.pid,
           readable_size(answer.bytes_released).string, readable_size(before).string,
           readable_size(target_resident_bytes(&t)).string);
    bypass_warn(&t);
}
