/* The witness is loaded through a link, beside which it finds its log, so it needs no variable of
 * its own. A server may start programs as another user. So anyone may append to the log who knows
 * its name, which is random, in a folder that only this user can list. */
#include "compare/witness_log.h"

#include "compare/preload.h"
#include "support/fail.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *create_folder(void) {
    const char *places[] = {getenv("TMPDIR"), "/tmp", "/dev/shm"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        if (!places[i] || *places[i] != '/' || strpbrk(places[i], PRELOAD_SEPARATORS)) continue;
        char *folder = string_from("%s/quarry-XXXXXX", places[i]);
        if (mkdtemp(folder)) return folder;
        free(folder);
    }
    fail("cannot create a folder in /tmp: %s; set TMPDIR", strerror(errno));
}

witness_log witness_log_open(void) {
    char *witness = string_from("%s/%s", preload_own_folder(), WITNESS_NAME);
    if (access(witness, R_OK) != 0) fail("cannot find %s: %s", witness, strerror(errno));

    witness_log log = {.folder = create_folder()};
    log.file = string_from("%s/witness-XXXXXX" LOG_ENDING, log.folder);
    log.fd = mkostemps(log.file, strlen(LOG_ENDING), O_CLOEXEC);
    log.link = string_from("%.*s", (int)(strlen(log.file) - strlen(LOG_ENDING)), log.file);
    if (log.fd < 0 || symlink(witness, log.link) != 0) {
        int error = errno;
        witness_log_close(&log);
        fail("cannot create a temporary file: %s; set TMPDIR", strerror(error));
    }
    chmod(log.folder, S_IRWXU | S_IXGRP | S_IXOTH);
    fchmod(log.fd, S_IRUSR | S_IWUSR | S_IWGRP | S_IWOTH);
    preload_add(log.link);
    free(witness);
    return log;
}

bool witness_log_read(witness_log *log, testimony *t) {
    if (read(log->fd, t, sizeof *t) != sizeof *t) return false;
    t->process.name[sizeof t->process.name - 1] = '\0';
    t->program[sizeof t->program - 1] = t->library[sizeof t->library - 1] = '\0';
    return true;
}

void witness_log_close(witness_log *log) {
    close(log->fd);
    unlink(log->file);
    unlink(log->link);
    rmdir(log->folder);
    free(log->file);
    free(log->link);
    free(log->folder);
}
