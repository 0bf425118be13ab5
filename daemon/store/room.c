#include "daemon/store/sql.h"
#include "daemon/store/upkeep.h"

#include <sys/statvfs.h>

/* For the write-ahead log, without which not even deleting works. */
static const double reserve_bytes = 16e6;

bool store_check_room(const struct store *store, double bytes, const char *what,
                      struct bs_error *error)
{
    struct statvfs disk;
    if (statvfs(store->path, &disk) != 0 || !disk.f_blocks)
        return true; /* a file system that does not say */
    double free_bytes = (double)disk.f_bavail * (double)disk.f_frsize;
    return bytes + reserve_bytes <= free_bytes ||
           bs_fail(error, BS_IO, "%s needs %.0f MB, and the database's disk has only %.0f MB free",
                   what, (bytes + reserve_bytes) / 1e6, free_bytes / 1e6);
}
