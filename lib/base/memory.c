#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void *bs_allocated(void *block)
{
    if (!block) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return block;
}

void *bs_alloc(size_t count, size_t size)
{
    return bs_allocated(calloc(count ? count : 1, size));
}

void *bs_resize(void *block, size_t count, size_t size)
{
    return bs_allocated(reallocarray(block, count ? count : 1, size));
}

char *bs_copy_text(const char *text)
{
    return bs_allocated(strdup(text));
}

char *bs_format(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return bs_allocated(length < 0 ? NULL : text);
}
