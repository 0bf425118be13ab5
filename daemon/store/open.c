/* Opening the database: whose it is, who has it, and bringing it to this format. */
#include "daemon/store/sql.h"

#include "base/memory.h"
#include "daemon/store/schema.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define APPLICATION_ID 0x426f7265 /* "Bore" */

static bool run_script(struct store *store, const char *script, struct bs_error *error)
{
    return sqlite3_exec(store->db, script, NULL, NULL, NULL) == SQLITE_OK || sql_fail(store, error);
}

/* The lock is on the file itself, so it holds under any name, and it dies with the process.
 * SQLite's own locks are of another kind, and still let others read. */
static bool lock_file(struct store *store, struct bs_error *error)
{
    store->lock_descriptor = open(store->path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (store->lock_descriptor >= 0 && flock(store->lock_descriptor, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return bs_fail(error, BS_BUSY, "%s: the database is in use by another borescand",
                       store->path);
    return bs_fail(error, BS_IO, "%s: cannot open the database: %s", store->path, strerror(errno));
}

static bool read_version(struct store *store, int *version, struct bs_error *error)
{
    json_t *facts = sql_row(store,
                            "SELECT application_id, user_version,"
                            " (SELECT count(*) FROM sqlite_schema) AS items"
                            " FROM pragma_application_id, pragma_user_version",
                            NULL, error, "no header");
    if (!facts)
        return false;
    int64_t application = bs_json_integer(facts, "application_id", 0);
    *version = (int)bs_json_integer(facts, "user_version", 0);
    bool blank = !application && !*version && !bs_json_integer(facts, "items", 0);
    json_decref(facts);
    if (!blank && (application != APPLICATION_ID || *version < 1))
        return bs_fail(error, BS_BAD_DATA, "%s: not a borescan database", store->path);
    return *version <= schema_version ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: format %d is newer than this program's, %d; upgrade borescan", store->path,
                   *version, schema_version);
}

static bool migrate(struct store *store, int version, struct bs_error *error)
{
    bool ok = true;
    for (; ok && version < schema_version; version++) {
        char *stamp = bs_format("PRAGMA application_id = %d; PRAGMA user_version = %d",
                                APPLICATION_ID, version + 1);
        ok = store_begin(store, error) && run_script(store, schema_migrations[version], error) &&
             run_script(store, stamp, error);
        ok = store_end(store, ok, error);
        free(stamp);
    }
    return ok;
}

static bool begin_run(struct store *store, struct bs_error *error)
{
    bool ok =
        store_begin(store, error) &&
        sql_run(store,
                "UPDATE jobs SET state = 'interrupted', ended_at = strftime('%Y-%m-%dT%H:%M:%fZ'),"
                " error = json_object('code', 'unavailable',"
                "  'message', 'the daemon ended before the job did')"
                " WHERE ended_at IS NULL",
                NULL, error);
    if (ok)
        store->run = sql_id(store, "INSERT INTO runs (version) VALUES (:version) RETURNING id",
                            json_pack("{ss}", "version", PACKAGE_VERSION), error);
    return store_end(store, store->run != 0, error);
}

static bool connect_database(struct store *store, struct bs_error *error)
{
    if (sqlite3_open_v2(store->path, &store->db, SQLITE_OPEN_READWRITE, NULL) != SQLITE_OK)
        return sql_fail(store, error);
    sqlite3_busy_timeout(store->db, 5000);
    /* Until it is known to be ours, not even a checkpoint may touch it. */
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    int version = 0;
    if (!read_version(store, &version, error))
        return false;
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    return run_script(
               store,
               "PRAGMA page_size = 8192; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
               "PRAGMA journal_size_limit = 67108864; PRAGMA foreign_keys = ON",
               error) &&
           migrate(store, version, error) && begin_run(store, error);
}

struct store *store_open(const char *path, struct bs_error *error)
{
    struct store *store = bs_alloc(1, sizeof *store);
    store->path = bs_copy_text(path);
    store->mutex = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    if (lock_file(store, error) && connect_database(store, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    /* In this order: closing any descriptor of the file drops SQLite's locks on it. */
    sqlite3_close(store->db);
    if (store->lock_descriptor >= 0)
        close(store->lock_descriptor);
    free(store->path);
    free(store);
}

int64_t store_run(const struct store *store)
{
    return store->run;
}
