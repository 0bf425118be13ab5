#include "base/log.h"

#include "base/progress.h"

#include <stdarg.h>
#include <stdio.h>

static const char *program_name = "borescan";

void bs_log_set_name(const char *name)
{
    program_name = name;
}

void bs_make_printable(char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = ' ';
}

void bs_log(const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    bs_make_printable(line);
    bs_progress_wipe();
    fprintf(stderr, "%s: %s\n", program_name, line);
}
