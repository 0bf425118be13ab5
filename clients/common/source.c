#include "clients/common/source.h"

#include <sys/stat.h>

const struct cli_option source_options[] = {{0}};

bool source_is_scan(const char *operand)
{
    struct stat status;
    return stat(operand, &status) == 0 && S_ISDIR(status.st_mode);
}

bool source_load_signal(const struct cli *cli, const char *operand, struct bs_sound *sound,
                        size_t *origin_samples, struct bs_error *error)
{
    (void)cli;
    if (origin_samples)
        *origin_samples = 0;
    return bs_sound_read(operand, sound, error);
}

bool source_load_scan(const struct cli *cli, const char *operand, struct bs_scan *scan,
                      struct bs_error *error)
{
    (void)cli;
    return bs_scan_read_folder(operand, scan, error);
}
