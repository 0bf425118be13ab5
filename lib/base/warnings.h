/* What a library function has to say about its result. The caller decides how to show it. */
#ifndef BS_BASE_WARNINGS_H
#define BS_BASE_WARNINGS_H

#include "base/error.h"

#include <stddef.h>

/* Start from a zeroed one. */
struct bs_warnings {
    char **texts;
    size_t count;
};

void bs_warnings_add(struct bs_warnings *warnings, const char *format, ...) BS_PRINTF(2);
void bs_warnings_clear(struct bs_warnings *warnings);
/* Empties `from`. A subject that is not empty goes before each. */
void bs_warnings_move(struct bs_warnings *to, const char *subject, struct bs_warnings *from);
/* Logs each as a warning, and clears them. */
void bs_warnings_log(struct bs_warnings *warnings);

#endif
