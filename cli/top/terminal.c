/* The terminal, through the ANSI sequences that all of them know. */
#include "support/waiting.h"
#include "top/top.h"

#include <langinfo.h>
#include <locale.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

/* The alternate screen, with no cursor and no wrapping; and the way back. */
#define ENTER "\033[?1049h\033[?25l\033[?7l"
#define LEAVE "\033[m\033[?7h\033[?25h\033[?1049l"

static struct termios original_mode;
static bool has_keyboard;
static volatile sig_atomic_t wants_to_suspend;

/* ---- Modes and keys ---- */

static void send(const char *sequence) {
    text out = {.fd = STDOUT_FILENO};
    text_print(&out, "%s", sequence);
    text_flush(&out);
}

/* Any signal ends the wait, which is all that a change of size needs. */
static void note_signal(int number) {
    if (number == SIGTSTP) wants_to_suspend = true;
}

void terminal_enter(void) {
    setlocale(LC_CTYPE, "");
    catch_interruptions();
    struct sigaction action = {.sa_handler = note_signal};
    sigaction(SIGWINCH, &action, NULL);
    sigaction(SIGTSTP, &action, NULL);

    has_keyboard = tcgetattr(STDIN_FILENO, &original_mode) == 0;
    struct termios mode = original_mode;
    mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    if (has_keyboard) tcsetattr(STDIN_FILENO, TCSANOW, &mode);
    send(ENTER);
}

void terminal_leave(void) {
    send(LEAVE);
    if (has_keyboard) tcsetattr(STDIN_FILENO, TCSANOW, &original_mode);
}

static void suspend(void) {
    wants_to_suspend = false;
    terminal_leave();
    signal(SIGTSTP, SIG_DFL);
    raise(SIGTSTP);
    terminal_enter();
}

bool terminal_wait(unsigned milliseconds) {
    struct pollfd keyboard = {.fd = has_keyboard ? STDIN_FILENO : -1, .events = POLLIN};
    char key = 0;
    if (poll(&keyboard, 1, (int)milliseconds) > 0 && read(STDIN_FILENO, &key, 1) == 0) return false;
    if (keyboard.revents & (POLLHUP | POLLERR)) return false;
    if (wants_to_suspend) suspend();
    return key != 'q' && key != 'Q' && !interruption;
}

/* ---- Frames ---- */

screen screen_begin(void) {
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    screen s = {.width = size.ws_col ? size.ws_col : 80,
                .height = size.ws_row ? size.ws_row : 24,
                .has_unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0,
                .out.fd = STDOUT_FILENO};
    text_print(&s.out, "\033[H");
    return s;
}

void screen_end(screen *s) {
    if (screen_rows_left(s)) text_print(&s->out, "\033[J");
    text_flush(&s->out);
}

void screen_print(screen *s, const char *format, ...) {
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);

    for (const char *byte = line; *byte && screen_rows_left(s); byte++) {
        bool starts_character = (*byte & 0xC0) != 0x80;
        s->column += starts_character;
        if (s->column > s->width) return;
        if (s->has_unicode || !(*byte & 0x80))
            text_append(&s->out, byte, 1);
        else if (starts_character)
            text_append(&s->out, "?", 1);
    }
}

void screen_style(screen *s, style wanted) {
    const char *no_color = getenv("NO_COLOR");
    if (wanted <= STYLE_REVERSE || !no_color || !*no_color)
        text_print(&s->out, "\033[%dm", (int)wanted);
}

void screen_end_line(screen *s) {
    while (screen_rows_left(s) && s->column < s->width) screen_print(s, " ");
    screen_style(s, STYLE_PLAIN);
    s->column = 0;
    if (++s->row < s->height) text_print(&s->out, "\r\n");
}
