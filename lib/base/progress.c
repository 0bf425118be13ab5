#include "base/progress.h"

#include "base/clock.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

static const double quiet_s = 0.5, interval_s = 0.1;

/* Under stderr's lock. ThreadSanitizer cannot see that lock, and any thread may log. */
static atomic_bool on_screen;
static double began_s, due_s;

void bs_progress_show(const char *format, ...)
{
    if (!isatty(STDERR_FILENO))
        return;
    char line[80]; /* a line that wraps cannot be rewritten */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    flockfile(stderr);
    fprintf(stderr, "\r%s\033[K", line);
    on_screen = true;
    funlockfile(stderr);
}

void bs_progress(const char *work, double done, double total)
{
    double now_s = bs_now_s();
    flockfile(stderr);
    if (began_s == 0) {
        began_s = now_s;
        due_s = now_s + quiet_s;
    }
    if (now_s >= due_s) {
        due_s = now_s + interval_s;
        if (total > 0)
            bs_progress_show("%s: %.0f %%", work, 100 * done / total);
        else
            bs_progress_show("%s: %.0f s", work, now_s - began_s);
    }
    funlockfile(stderr);
}

void bs_progress_wipe(void)
{
    flockfile(stderr);
    if (on_screen)
        fputs("\r\033[K", stderr);
    on_screen = false;
    funlockfile(stderr);
}
