#include "formats/scan/arrays.h"

#include "base/memory.h"
#include "base/output.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* MATLAB reads no array of 2 GiB from a file of version 5. */
#define MOST_SAMPLES 5e8

static bool ends_in(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    return dot && strcasecmp(dot, ending) == 0;
}

bool bs_scan_is_array_name(const char *path)
{
    return ends_in(path, ".mat") || ends_in(path, ".sofa");
}

static bool copy_out(int descriptor, const char *path, struct bs_error *error)
{
    struct bs_output *output = bs_output_open(path, error);
    if (!output)
        return false;
    char block[1 << 16];
    ssize_t size = 0;
    while ((size = read(descriptor, block, sizeof block)) > 0)
        fwrite(block, 1, (size_t)size, bs_output_stream(output));
    if (size == 0)
        return bs_output_commit(output, error);
    bs_error_set(error, BS_IO, "%s: cannot read its temporary file back: %s", path,
                 strerror(errno));
    bs_output_discard(output);
    return false;
}

/* Both libraries write only to a name of their own opening, so they write a draft. */
bool bs_scan_write_array(const char *path, const struct bs_scan *scan, struct bs_error *error)
{
    size_t frames = 0, channels = scan->points[0].ir.channels;
    for (size_t i = 0; i < scan->point_count; i++) {
        frames = BS_MAX(frames, scan->points[i].ir.frames);
        if (scan->points[i].ir.channels != channels)
            return bs_fail(error, BS_BAD_DATA,
                           "%s: the points have different microphones; export a folder", path);
    }
    if ((double)frames * (double)channels * (double)scan->point_count > MOST_SAMPLES)
        return bs_fail(error, BS_RANGE, "%s: this format holds at most %g samples; export a folder",
                       path, MOST_SAMPLES);
    const char *folder = getenv("TMPDIR");
    char *draft = bs_format("%s/borescan-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = mkstemp(draft);
    const char *cause = descriptor < 0          ? strerror(errno)
                        : ends_in(path, ".mat") ? bs_scan_write_mat(draft, scan, frames)
                                                : bs_scan_write_sofa(draft, scan, frames);
    if (descriptor >= 0)
        unlink(draft);
    bool ok = cause ? bs_fail(error, BS_IO, "%s: cannot write its temporary file %s: %s", path,
                              draft, cause)
                    : copy_out(descriptor, path, error);
    if (descriptor >= 0)
        close(descriptor);
    free(draft);
    return ok;
}
