/* Once the log has been checkpointed whole, the main file is the database; and while a reader
 * holds that state, SQLite writes only to the log. So the file can be read as it lies, with no
 * lock against takes and no second copy on a disk that may be nearly full. */
#include "daemon/store/sql.h"
#include "daemon/store/upkeep.h"

#include "base/memory.h"

struct snapshot {
    struct store *reader;
    int descriptor;
};

static bool checkpoint_whole(struct store *store, struct bs_error *error)
{
    int logged = 0, copied = 0;
    int status =
        sqlite3_wal_checkpoint_v2(store->db, "main", SQLITE_CHECKPOINT_PASSIVE, &logged, &copied);
    if (status != SQLITE_OK && status != SQLITE_BUSY)
        return sql_fail(store, error);
    return (status == SQLITE_OK && logged == copied) ||
           bs_fail(error, BS_BUSY, "another backup or reader holds the database; try again later");
}

struct snapshot *snapshot_new(struct store *store, int64_t *bytes, struct bs_error *error)
{
    pthread_mutex_lock(&store->mutex);
    struct store *reader = checkpoint_whole(store, error) ? sql_begin_reading(store, error) : NULL;
    pthread_mutex_unlock(&store->mutex);
    *bytes = reader ? sql_size_bytes(reader, error) : 0;
    if (!*bytes) {
        store_close(reader);
        return NULL;
    }
    struct snapshot *snapshot = bs_alloc(1, sizeof *snapshot);
    /* Not a descriptor of its own: closing one would drop SQLite's locks. */
    *snapshot = (struct snapshot){reader, store->lock_descriptor};
    return snapshot;
}

int snapshot_descriptor(const struct snapshot *snapshot)
{
    return snapshot->descriptor;
}

void snapshot_free(struct snapshot *snapshot)
{
    if (snapshot)
        store_close(snapshot->reader);
    free(snapshot);
}
