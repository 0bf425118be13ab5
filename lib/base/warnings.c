#include "base/warnings.h"

#include "base/log.h"
#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>

void bs_warnings_add(struct bs_warnings *warnings, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    warnings->texts = bs_resize(warnings->texts, warnings->count + 1, sizeof *warnings->texts);
    warnings->texts[warnings->count++] = bs_allocated(length < 0 ? NULL : text);
}

void bs_warnings_clear(struct bs_warnings *warnings)
{
    for (size_t i = 0; i < warnings->count; i++)
        free(warnings->texts[i]);
    free(warnings->texts);
    *warnings = (struct bs_warnings){0};
}

void bs_warnings_move(struct bs_warnings *to, const char *subject, struct bs_warnings *from)
{
    for (size_t i = 0; i < from->count; i++)
        bs_warnings_add(to, "%s%s%s", subject, *subject ? ": " : "", from->texts[i]);
    bs_warnings_clear(from);
}

void bs_warnings_log(struct bs_warnings *warnings)
{
    for (size_t i = 0; i < warnings->count; i++)
        bs_warn("%s", warnings->texts[i]);
    bs_warnings_clear(warnings);
}
