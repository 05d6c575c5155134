/* `quarry map`. Like `quarry stats`, it only reads. */
#include "commands/commands.h"
#include "explain/explain.h"
#include "support/fail.h"
#include "target/bypass.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static void require_svg(const char *name) {
    const char *dot = strrchr(name, '.');
    if (dot && isalpha((unsigned char)dot[1]) && !strchr(dot, '/') && strcasecmp(dot, ".svg") != 0)
        fail("the picture is SVG, so \"%s\" should end in .svg", name);
}

/* An earlier file is emptied only once there is a picture to put in it. */
void command_map(const invocation *call) {
    const char *name = call->operands[0];
    target t = target_open(call->subject);
    target_check_output(&t, name);
    require_svg(name);
    survey s = survey_take(&t, NULL);
    picture *p = explain_draw(&t, &s);
    if (!target_is_there(&t)) target_lost(&t);

    text out = {.fd = open(name, O_WRONLY | O_CREAT | O_TRUNC, 0666)};
    if (out.fd < 0) fail("cannot write to %s: %s", name, strerror(errno));
    picture_print(p, &out, NULL);
    flush_or_fail(&out, name);
    if (close(out.fd) != 0) fail("cannot write to %s: %s", name, strerror(errno));
    bypass_warn(&t);
    picture_destroy(p);
    survey_free(&s);
}
