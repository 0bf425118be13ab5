#include "base/error.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const code_names[] = {
    [BS_OK] = "ok",
    [BS_USAGE] = "usage",
    [BS_RANGE] = "range",
    [BS_NOT_FOUND] = "not_found",
    [BS_CONFLICT] = "conflict",
    [BS_BUSY] = "busy",
    [BS_UNAVAILABLE] = "unavailable",
    [BS_BAD_DATA] = "bad_data",
    [BS_BAD_TAKE] = "bad_take",
    [BS_IO] = "io",
    [BS_CANCELLED] = "cancelled",
    [BS_DENIED] = "denied",
};

void bs_error_set(struct bs_error *error, enum bs_code code, const char *format, ...)
{
    /* Formatted aside, because an argument may be the old message. */
    struct bs_error fresh = {.code = code};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
    va_end(arguments);
    *error = fresh;
}

void bs_error_prefix(struct bs_error *error, const char *format, ...)
{
    char context[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    bs_error_set(error, error->code, "%s: %s", context, error->message);
}

const char *bs_code_name(enum bs_code code)
{
    return code_names[code];
}

enum bs_code bs_code_from_name(const char *name)
{
    for (size_t i = 0; i < BS_COUNT(code_names); i++)
        if (strcmp(name, code_names[i]) == 0)
            return (enum bs_code)i;
    return BS_IO;
}
