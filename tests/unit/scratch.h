/* A test that runs in an empty folder of its own. */
#ifndef BS_TESTS_SCRATCH_H
#define BS_TESTS_SCRATCH_H

#include "tests/unit/unit.h"

#include "base/memory.h"

#include <dirent.h>
#include <ftw.h>
#include <stdio.h>
#include <unistd.h>

static inline int scratch_enter(void **state)
{
    const char *root = getenv("TMPDIR");
    *state = bs_format("%s/borescan-test-XXXXXX", root ? root : "/tmp");
    return mkdtemp(*state) ? chdir(*state) : -1;
}

static inline int scratch_remove_entry(const char *path,
                                       __attribute__((unused)) const struct stat *status,
                                       __attribute__((unused)) int type,
                                       __attribute__((unused)) struct FTW *place)
{
    return remove(path);
}

static inline int scratch_leave(void **state)
{
    int status = chdir("/") || nftw(*state, scratch_remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return status;
}

#define scratch_test(name) cmocka_unit_test_setup_teardown(name, scratch_enter, scratch_leave)

static inline void scratch_write_bytes(const char *path, const char *bytes, size_t size)
{
    FILE *file = fopen(path, "w");
    unit_require(file, "cannot write %s", path);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

static inline void scratch_write(const char *path, const char *text)
{
    scratch_write_bytes(path, text, strlen(text));
}

/* The start of the file, valid until the next call. */
static inline const char *scratch_read(const char *path)
{
    static char text[4096];
    FILE *file = fopen(path, "r");
    unit_require(file, "cannot read %s", path);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

/* Hidden entries count too. */
static inline size_t scratch_count(const char *folder)
{
    DIR *listing = opendir(folder);
    unit_require(listing, "cannot list %s", folder);
    size_t count = 0;
    while (readdir(listing))
        count++;
    closedir(listing);
    return count - 2;
}

#endif
