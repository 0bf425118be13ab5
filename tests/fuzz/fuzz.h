/* What libFuzzer's targets share. */
#ifndef BS_TESTS_FUZZ_H
#define BS_TESTS_FUZZ_H

#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define fuzz_require(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), abort()))

/* The path of a file with that content, until the next call. */
static inline const char *fuzz_file(const uint8_t *data, size_t size)
{
    static char path[32];
    static int descriptor;
    if (!*path) {
        descriptor = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    }
    fuzz_require(ftruncate(descriptor, 0) == 0);
    fuzz_require(pwrite(descriptor, data, size, 0) == (ssize_t)size);
    return path;
}

#endif
