/* The migration runner, on formats that are made up for it. */
#include "tests/unit/scratch.h"

#include "daemon/store/schema.h"
#include "daemon/store/store.h"

#include <sqlite3.h>
#include <sys/stat.h>

static const float samples[] = {1, -2, 3};

/* Opens lab.db as a program would that knows two further formats. */
static bool open_later(const char *one, const char *other, struct bs_error *error)
{
    const char **migrations = bs_alloc((size_t)schema_version + 2, sizeof *migrations);
    memcpy(migrations, schema_migrations, (size_t)schema_version * sizeof *migrations);
    migrations[schema_version] = one;
    migrations[schema_version + 1] = other;
    struct store *store = store_open_as("./lab.db", migrations, schema_version + 2, error);
    store_close(store);
    free(migrations);
    return store != NULL;
}

static int ask(const char *path, const char *sql)
{
    sqlite3 *db = NULL;
    sqlite3_stmt *statement = NULL;
    assert_int_equal(sqlite3_open_v2(path, &db, SQLITE_OPEN_READWRITE, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &statement, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_step(statement), SQLITE_ROW);
    int answer = sqlite3_column_int(statement, 0);
    sqlite3_finalize(statement);
    sqlite3_close(db);
    return answer;
}

static void make_lab(void)
{
    struct bs_error error;
    struct store *store = store_open("./lab.db", &error);
    unit_require(store, "%s", error.message);
    int64_t id = store_add_recording(
        store, json_pack("{si s[s]}", "rate_hz", 8000, "channels", "probe"), &error);
    assert_true(id && store_add_block(store, id, 0, 0, samples, BS_COUNT(samples), &error));
    store_close(store);
}

/* This program still opens it, and finds all there. */
static void assert_as_made(const char *path)
{
    assert_int_equal(ask(path, "PRAGMA user_version"), schema_version);
    assert_int_equal(ask(path, "SELECT count(*) FROM recording_blocks"), 1);
    struct bs_error error;
    struct store *store = store_open(path, &error);
    unit_require(store, "%s", error.message);
    size_t frames = 0;
    float *back = store_load_sound(store, 1, &frames, &error);
    assert_int_equal(frames, BS_COUNT(samples));
    assert_memory_equal(back, samples, sizeof samples);
    free(back);
    store_close(store);
}

static const char *backup_path(void)
{
    static char path[64];
    snprintf(path, sizeof path, "./lab.db.format-%d", schema_version);
    return path;
}

UNIT_TEST(migrations_run_in_order_after_a_backup)
{
    make_lab();
    assert_int_equal(scratch_count("."), 1);
    struct bs_error error;
    unit_require(open_later("ALTER TABLE recordings ADD COLUMN hall INTEGER",
                            "UPDATE recordings SET hall = rate_hz + 1", &error),
                 "%s", error.message);
    assert_int_equal(ask("lab.db", "PRAGMA user_version"), schema_version + 2);
    assert_int_equal(ask("lab.db", "SELECT hall FROM recordings"), 8001);
    assert_true(open_later("never run again", "nor this", &error));
    assert_null(store_open("./lab.db", &error));
    assert_int_equal(scratch_count("."), 2 + 2); /* a refusal leaves the empty log */
    assert_as_made(backup_path());
}

UNIT_TEST(a_migration_that_fails_undoes_those_before_it)
{
    static const char *const seconds[] = {"UPDATE nowhere SET x = 1", "DELETE FROM sounds"};
    make_lab();
    for (size_t i = 0; i < BS_COUNT(seconds); i++) {
        struct bs_error error;
        assert_false(open_later("UPDATE recordings SET rate_hz = 1", seconds[i], &error));
        assert_non_null(strstr(error.message, "nothing has changed"));
        assert_int_equal(ask("lab.db", "SELECT rate_hz FROM recordings"), 8000);
        assert_as_made("./lab.db");
    }
}

UNIT_TEST(no_backup_no_migration)
{
    make_lab();
    assert_int_equal(mkdir(backup_path(), 0700), 0);
    struct bs_error error;
    assert_false(open_later("DELETE FROM recording_blocks", "", &error));
    assert_non_null(strstr(error.message, "backup"));
    assert_as_made("./lab.db");
    assert_int_equal(scratch_count("."), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(migrations_run_in_order_after_a_backup),
        scratch_test(a_migration_that_fails_undoes_those_before_it),
        scratch_test(no_backup_no_migration),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
