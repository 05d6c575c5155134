#include "compare/endings.h"

#include "support/fail.h"
#include "support/scratch_file.h"
#include "text/format.h"

#include <string.h>
#include <sys/wait.h>

enum { LINES_SHOWN = 5 };

bool ending_is_crash(int status) {
    int number = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    return number == SIGSEGV || number == SIGBUS || number == SIGABRT || number == SIGILL ||
           number == SIGFPE || number == SIGSYS;
}

char *ending_in_words(const char *who, int status, const char *when) {
    if (WIFEXITED(status))
        return string_from("%s exited with status %d%s", who, WEXITSTATUS(status), when);
    int number = WTERMSIG(status);
    return string_from("%s was killed by signal %d (%s)%s", who, number, strsignal(number), when);
}

char *tail_last_lines(const tail *t) {
    char bytes[TAIL_ROOM + 1] = "", *rest;
    for (size_t i = 0; i < t->length; i++)
        bytes[i] = (char)(t->bytes[i] && t->bytes[i] != '\t' ? t->bytes[i] : ' ');

    const char *lines[LINES_SHOWN];
    size_t count = 0;
    for (char *line = strtok_r(bytes, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest))
        lines[count++ % LINES_SHOWN] = line;

    text out = {.fd = scratch_file_create()};
    for (size_t i = excess(count, LINES_SHOWN); i < count; i++) {
        text_print(&out, "    ");
        print_escaped(&out, lines[i % LINES_SHOWN], MARKUP_NONE);
        if (i + 1 < count) text_print(&out, "\n");
    }
    flush_or_fail(&out, "a scratch file");
    return scratch_file_finish(out.fd);
}

char *job_last_lines(const job_record *r) {
    return tail_last_lines(r->errors.length ? &r->errors : &r->output);
}
