/* The kernel divides a shared page among the processes that map it, so their shares add up to one.
 * That would make a library's pages depend on who else is running, so the pages of files count for
 * at least what any one member has resident. For a single process, the result is its RSS. */
#include "compare/tree.h"

#include "support/fail.h"
#include "support/files.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PROC_FILE_ROOM = 4096 };

typedef struct usage {
    size_t anonymous_share; /* shared memory included */
    size_t file_share, file_resident;
} usage;

static size_t bytes_after(const char *contents, const char *key) {
    const char *line = strstr(contents, key);
    return line ? strtoull(line + strlen(key), NULL, 10) * KIB : 0;
}

/* Working out shares takes time and holds the process up. One that forbids debuggers hides them. */
static usage usage_of(int pid, bool may_share) {
    char status[PROC_FILE_ROOM], shares[PROC_FILE_ROOM] = "";
    proc_file_read(pid, "status", status, sizeof status);
    if (may_share) proc_file_read(pid, "smaps_rollup", shares, sizeof shares);
    usage u = {.file_share = bytes_after(shares, "\nPss_File:"),
               .file_resident = bytes_after(status, "\nRssFile:")};
    u.anonymous_share = *shares ? excess(bytes_after(shares, "\nPss:"), u.file_share)
                                : excess(bytes_after(status, "\nVmRSS:"), u.file_resident);
    return u;
}

static bool has_same_memory(const process_stat *a, const process_stat *b) {
    return a->image == b->image && a->mapped_bytes == b->mapped_bytes &&
           a->resident_bytes == b->resident_bytes;
}

/* Between vfork and exec a child has its parent's memory, and each reports all of it. A child of
 * fork has less resident, since the pages of files are not copied. */
static bool borrows_memory(const tree *t, const process_stat *p) {
    for (const process_stat *earlier = t->members; p->is_mere_fork && earlier < p; earlier++)
        if (earlier->pid == p->parent) return has_same_memory(earlier, p);
    return false;
}

/* If not, its shares may have passed to a member that was read later. */
static bool is_still_there(const process_stat *p) {
    process_stat now;
    return tree_read_process(p->pid, &now) && now.mapped_bytes && now.image == p->image;
}

size_t tree_resident_bytes(const tree *t) {
    size_t room = 0;
    usage *each = with_room(NULL, t->member_count, &room, sizeof *each), total = {0};
    for (size_t i = 0; i < t->member_count; i++) {
        const process_stat *p = &t->members[i];
        each[i] = borrows_memory(t, p) ? (usage){0} : usage_of(p->thread, t->member_count > 1);
    }
    for (size_t i = 0; i < t->member_count; i++) {
        if (!is_still_there(&t->members[i])) continue;
        total.anonymous_share += each[i].anonymous_share;
        total.file_share += each[i].file_share;
        total.file_resident = max_size(total.file_resident, each[i].file_resident);
    }
    free(each);
    return total.anonymous_share + max_size(total.file_share, total.file_resident);
}
