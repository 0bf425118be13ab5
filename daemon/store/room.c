#include "daemon/store/sql.h"
#include "daemon/store/upkeep.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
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

bool sql_reserve(struct store *store, struct bs_error *error)
{
    static const off_t spare_bytes = 1 << 20; /* for the rows of jobs, which no one reserves */
    struct stat file;
    if (store->lock_descriptor < 0 || fstat(store->lock_descriptor, &file) != 0)
        return true;
    off_t growth = sql_size_bytes(store, error) + spare_bytes - file.st_size;
    return growth <= 0 ||
           fallocate(store->lock_descriptor, FALLOC_FL_KEEP_SIZE, file.st_size, growth) == 0 ||
           (errno != ENOSPC && errno != EDQUOT) ||
           bs_fail(error, BS_IO, "%s: the disk is full", store->path);
}
