/* One line on stderr that is rewritten while work goes on. Nothing is written unless stderr is a
 * terminal. bs_log wipes it. */
#ifndef BS_BASE_PROGRESS_H
#define BS_BASE_PROGRESS_H

#include "base/error.h"

/* Cheap enough for a loop: it shows after half a second, then ten times a second. With a `total`
 * of zero, it shows the time taken. */
void bs_progress(const char *work, double done, double total);

/* Any text, at once. */
void bs_progress_show(const char *format, ...) BS_PRINTF(1);

void bs_progress_wipe(void);

#endif
