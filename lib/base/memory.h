/* Allocation that ends the program when memory runs out. Sizes that users control are checked
 * against stated limits first, and what is stored survives a crash. Release with free(). */
#ifndef BS_BASE_MEMORY_H
#define BS_BASE_MEMORY_H

#include "base/error.h"

#include <stdlib.h>

#define BS_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define BS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BS_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BS_NEVER_NULL __attribute__((returns_nonnull, warn_unused_result))

/* Zeroed. */
void *bs_alloc(size_t count, size_t size) BS_NEVER_NULL;
void *bs_resize(void *block, size_t count, size_t size) BS_NEVER_NULL;
char *bs_copy_text(const char *text) BS_NEVER_NULL;
char *bs_format(const char *format, ...) BS_PRINTF(1) BS_NEVER_NULL;

/* Passes on another library's allocation, unless it failed. */
void *bs_allocated(void *block) BS_NEVER_NULL;

#endif
