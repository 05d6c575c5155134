/* Only the figures go to standard output, with the sentences about them if they are a table. */
#include "compare/report.h"

#include "support/fail.h"
#include "support/scratch_file.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Only a terminal has an edge. */
static size_t output_columns(void) {
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : SIZE_MAX;
}

/* Breaks long lines between words. A program's output is indented, and stays as it is. */
static void print_wrapped(text *out, const char *words, size_t columns) {
    while (*words) {
        size_t length = strcspn(words, "\n");
        const char *space = length > columns && *words != ' ' ? memrchr(words, ' ', columns) : NULL;
        if (space) length = (size_t)(space - words);
        text_append(out, words, length);
        text_print(out, "\n");
        words += length + (words[length] != '\0');
    }
}

static void print_for_people(text *out, const comparison *c) {
    report_table(out, c, output_columns());
    text sentences = {.fd = scratch_file_create()};
    text_print(&sentences, "\n");
    report_verdicts(&sentences, c);
    report_remarks(&sentences, c);
    flush_or_fail(&sentences, "a scratch file");
    char *words = scratch_file_finish(sentences.fd);
    print_wrapped(out, words, output_columns());
    free(words);
}

void report_print(const comparison *c, bool as_json) {
    text out = {.fd = STDOUT_FILENO}, errors = {.fd = STANDARD_ERROR};
    if (as_json || comparison_counted_runs(c) == 0)
        report_remarks(&errors, c);
    else
        print_for_people(&out, c);
    text_flush(&errors);
    if (as_json) report_json(&out, c);
    flush_or_fail(&out, "standard output");
}
