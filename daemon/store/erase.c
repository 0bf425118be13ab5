/* Deleting and pruning. A preview does the same work and takes it back, so it cannot differ. */
#include "daemon/store/calibration.h"
#include "daemon/store/heads.h"
#include "daemon/store/sql.h"
#include "daemon/store/upkeep.h"

#include "base/memory.h"

#include <inttypes.h>
#include <string.h>

/* What is to go is an object of lists of ids, each as JSON text. */
#define IN(list) " IN (SELECT value FROM json_each(:" list "))"
#define IDS(rest) "(SELECT json_group_array(id) FROM " rest ")"

#define WITH_ANALYSES(takes, analyses) WITH_ALSO("", takes, analyses)
#define WITH_ALSO(before, takes, analyses)                                                         \
    "WITH " before "t AS (SELECT id FROM takes WHERE " takes "), a AS (SELECT id FROM analyses"    \
    " WHERE take_id IN t" analyses ") SELECT " IDS("t") " AS takes, " IDS("t") " AS raw, " IDS(    \
        "a") " AS analyses, " IDS("irs WHERE analysis_id IN a") " AS irs"

static const struct {
    const char *counted, *sql;
} steps[] = {
    {"impedances", "DELETE FROM impedances WHERE id" IN("impedances")},
    {NULL, "DELETE FROM head_loads WHERE head_id" IN("heads")},
    {"heads", "DELETE FROM heads WHERE id" IN("heads")},
    {NULL, "DELETE FROM points WHERE analysis_id" IN("analyses")},
    {"irs", "DELETE FROM irs WHERE id" IN("irs")},
    {NULL, "DELETE FROM analyses WHERE id" IN("analyses")},
    {NULL, "DELETE FROM take_channels WHERE take_id" IN("raw")},
    {"takes", "DELETE FROM takes WHERE id" IN("takes")},
    {"scans", "DELETE FROM scans WHERE id = :scan"},
    {NULL, "DELETE FROM recording_blocks WHERE recording_id = :recording"},
    {"recordings", "DELETE FROM recordings WHERE id = :recording"},
};

static const char sounds_in_use[] =
    "SELECT json_group_array(sound_id) AS sounds FROM ("
    "SELECT sound_id FROM recording_blocks WHERE recording_id = :recording"
    " UNION SELECT sound_id FROM irs WHERE id" IN("irs")               //
    " UNION SELECT sound_id FROM impedances WHERE id" IN("impedances") //
    " UNION SELECT sound_id FROM take_channels WHERE take_id" IN("raw") ")";

/* Equal sounds are stored once, so one goes only when no table names it any more. */
static bool drop_sounds(struct store *store, json_t *sounds, bool confirmed, json_t *counts,
                        struct bs_error *error)
{
    json_t *unused = sql_row(
        store,
        "SELECT group_concat(format(' AND NOT EXISTS (SELECT 1 FROM %s WHERE %s = sounds.id)',"
        " t.name, k.\"from\"), '') AS test FROM sqlite_schema t, pragma_foreign_key_list(t.name) k"
        " WHERE t.type = 'table' AND k.\"table\" = 'sounds'",
        NULL, error, "no row");
    if (!unused)
        return false;
    const char *test = bs_json_text(unused, "test", "");
    char *count = bs_format(
        "SELECT 4 * ifnull(sum(frames), 0) AS bytes FROM sounds WHERE id" IN("sounds") "%s", test);
    char *drop = bs_format("DELETE FROM sounds WHERE id" IN("sounds") "%s", test);
    json_t *size = sql_row(store, count, json_incref(sounds), error, "no row");
    bool ok = size && (!confirmed || sql_run(store, drop, json_incref(sounds), error));
    json_object_update(counts, size);
    json_decref(size);
    json_decref(unused);
    free(count);
    free(drop);
    return ok;
}

static bool run_steps(struct store *store, json_t *doomed, json_t *counts, struct bs_error *error)
{
    for (size_t i = 0; i < BS_COUNT(steps); i++) {
        if (!sql_run(store, steps[i].sql, json_incref(doomed), error))
            return sqlite3_errcode(store->db) == SQLITE_CONSTRAINT &&
                   bs_fail(error, BS_CONFLICT,
                           "it cannot be deleted, because other stored data depends on it");
        if (steps[i].counted)
            json_object_set_new(counts, steps[i].counted, json_integer(sqlite3_changes(store->db)));
    }
    return true;
}

typedef json_t *chooser(struct store *store, const json_t *request, struct bs_error *error);

static json_t *carry_out(struct store *store, const json_t *request, chooser *choose,
                         struct bs_error *error)
{
    bool confirmed = bs_json_flag(request, "confirm");
    json_t *counts = json_pack("{sb}", "confirmed", confirmed);
    json_t *doomed = store_begin(store, error) ? choose(store, request, error) : NULL;
    json_t *sounds =
        doomed ? sql_row(store, sounds_in_use, json_incref(doomed), error, "no row") : NULL;
    bool ok = sounds && sql_script(store, "SAVEPOINT preview", error) &&
              run_steps(store, doomed, counts, error) &&
              drop_sounds(store, sounds, confirmed, counts, error) &&
              sql_script(store, confirmed ? "" : "ROLLBACK TO preview", error);
    json_object_set(counts, "pruned", json_object_get(doomed, "pruned"));
    json_decref(sounds);
    json_decref(doomed);
    if (store_end(store, ok, error))
        return counts;
    json_decref(counts);
    return NULL;
}

static int64_t find_scan(struct store *store, const json_t *request, struct bs_error *error)
{
    json_t *scan = store_show_scan(store, bs_json_text(request, "scan", ""), error);
    int64_t id = bs_json_integer(scan, "id", 0);
    json_decref(scan);
    return id;
}

static json_t *choose_scan(struct store *store, const json_t *request, struct bs_error *error)
{
    int64_t id = find_scan(store, request, error);
    return id ? sql_row(store,
                        WITH_ANALYSES("scan_id = :id", " UNION SELECT analysis_id FROM points"
                                                       " WHERE scan_id = :id") ", :id AS scan",
                        sql_by_id(id), error, "no row")
              : NULL;
}

static bool check_not_baseline(struct store *store, int64_t take, struct bs_error *error)
{
    json_t *baseline = store_find_baseline(store, error);
    if (!baseline)
        return error->code == BS_NOT_FOUND;
    int64_t needed = bs_json_integer(json_object_get(baseline, "reference"), "id", 0);
    json_decref(baseline);
    return take != needed ||
           bs_fail(error, BS_CONFLICT,
                   "take %" PRId64 " is the baseline of the rig's check; approve another first",
                   take);
}

static json_t *choose_take(struct store *store, int64_t id, struct bs_error *error)
{
    if (!check_not_baseline(store, id, error))
        return NULL;
    json_t *doomed =
        sql_row(store,
                WITH_ANALYSES("id = :id",
                              "") ", (SELECT name FROM points JOIN scans s ON s.id = scan_id"
                                  " WHERE analysis_id IN a AND NOT superseded) AS needed FROM t",
                sql_by_id(id), error, "there is no take %" PRId64, id);
    const char *scan = bs_json_text(doomed, "needed", NULL);
    if (!scan)
        return doomed;
    bs_error_set(error, BS_CONFLICT,
                 "take %" PRId64 " is a point of the scan '%s'; retake that, or delete the scan",
                 id, scan);
    json_decref(doomed);
    return NULL;
}

static json_t *choose_ir(struct store *store, int64_t id, struct bs_error *error)
{
    json_t *doomed =
        sql_row(store,
                "SELECT json_array(i.id) AS irs, iif(EXISTS (SELECT 1 FROM irs"
                "  WHERE analysis_id = a.id AND id != i.id), '[]', json_array(a.id)) AS analyses,"
                " ifnull('take:' || a.take_id, (SELECT 'scan:' || name FROM points"
                "  JOIN scans s ON s.id = scan_id WHERE analysis_id = a.id)) AS owner"
                " FROM irs i JOIN analyses a ON a.id = i.analysis_id WHERE i.id = :id",
                sql_by_id(id), error, "there is no IR %" PRId64, id);
    const char *owner = bs_json_text(doomed, "owner", NULL);
    if (!owner)
        return doomed;
    bs_error_set(error, BS_CONFLICT,
                 "IR %" PRId64 " is part of %s, and can only be deleted together with it", id,
                 owner);
    json_decref(doomed);
    return NULL;
}

/* A visiting head goes with its last impedance. A take goes unless something that stays uses it. */
#define DOOMED_IMPEDANCES "SELECT id FROM impedances WHERE id = :impedance OR name = :impedances"
#define DOOMED_HEADS                                                                               \
    "SELECT id FROM heads WHERE (name = :head AND NOT visiting) OR (visiting AND id NOT IN"        \
    " (SELECT head_id FROM impedances WHERE id NOT IN z))"
#define USES                                                                                       \
    "SELECT take_id, id IN z AS doomed FROM (SELECT i.id, take_id FROM impedances i JOIN "         \
    "analyses a ON a.id = analysis_id)"                                                            \
    " UNION SELECT take_id, head_id IN h FROM head_loads JOIN analyses a ON a.id = analysis_id"
#define DOOMED "z AS (" DOOMED_IMPEDANCES "), h AS (" DOOMED_HEADS "), u AS (" USES "), "
#define DOOMED_TAKES                                                                               \
    "scan_id IS NULL AND id IN (SELECT take_id FROM u GROUP BY take_id HAVING min(doomed))"        \
    " AND id NOT IN (SELECT take_id FROM checks WHERE take_id NOTNULL)"

static const char doomed_of_head[] = WITH_ALSO(DOOMED, DOOMED_TAKES, "") //
    ", (SELECT json_group_array(id) FROM z) AS impedances,"
    " (SELECT json_group_array(id) FROM h) AS heads,"
    " (SELECT name FROM impedances WHERE head_id IN h AND id NOT IN z) AS needed";

static json_t *choose_of_head(struct store *store, const json_t *request, struct bs_error *error)
{
    const char *kind = store_named_kind(request);
    int64_t id = bs_json_integer(request, "impedance", 0);
    json_t *shown = id ? store_show_impedance(store, id, error)
                       : store_show_named(store, kind, bs_json_text(request, kind, ""), error);
    json_decref(shown);
    json_t *doomed =
        shown ? sql_row(store, doomed_of_head, json_deep_copy(request), error, "no row") : NULL;
    const char *needed = bs_json_text(doomed, "needed", NULL);
    if (!needed)
        return doomed;
    bs_error_set(error, BS_CONFLICT, "impedance:%s was measured with this head; delete that first",
                 needed);
    json_decref(doomed);
    return NULL;
}

static json_t *choose_item(struct store *store, const json_t *request, struct bs_error *error)
{
    int64_t id = 0;
    if ((id = bs_json_integer(request, "take", 0)))
        return choose_take(store, id, error);
    if ((id = bs_json_integer(request, "ir", 0)))
        return choose_ir(store, id, error);
    if ((id = bs_json_integer(request, "recording", 0)))
        return sql_row(store, "SELECT id AS recording FROM recordings WHERE id = :id",
                       sql_by_id(id), error, "there is no recording %" PRId64, id);
    return json_object_get(request, "scan") ? choose_scan(store, request, error)
                                            : choose_of_head(store, request, error);
}

/* The points of scans that lack some: a timing check goes back to their raw sound. */
#define NEEDED_TO_RESUME                                                                           \
    "(SELECT take_id FROM points JOIN analyses a ON a.id = analysis_id WHERE superseded = 0"       \
    " AND take_id NOTNULL AND scan_id IN (SELECT id FROM scans s WHERE abs(to_um - from_um) / "    \
    "step_um >="                                                                                   \
    "  (SELECT count(position_um) FROM points WHERE scan_id = s.id AND superseded = 0)))"

#define TAKES_OF_HEAD                                                                              \
    "(SELECT take_id FROM analyses WHERE id IN (SELECT analysis_id FROM impedances"                \
    " WHERE name = :impedances UNION SELECT analysis_id FROM head_loads"                           \
    " JOIN heads h ON h.id = head_id WHERE name = :head AND NOT visiting))"

/* A take that was never analysed is left: its raw sound is all that there is of it. */
static json_t *choose_raw(struct store *store, const json_t *request, struct bs_error *error)
{
    json_t *filter = json_deep_copy(request), *found = NULL;
    int64_t take = bs_json_integer(request, "take", 0), scan = 0;
    bool ok = (!take || (found = store_find_take(store, take, error))) &&
              (!json_object_get(request, "scan") || (scan = find_scan(store, request, error)));
    json_decref(found);
    const char *kind = store_named_kind(request);
    if (ok && strcmp(kind, "scan") != 0) {
        ok = (found = store_show_named(store, kind, bs_json_text(request, kind, ""), error));
        json_decref(found);
    }
    json_object_set_new(filter, "scan", scan ? json_integer(scan) : json_null());
    json_t *doomed =
        ok ? sql_row(store,
                     "SELECT json_group_array(id) AS raw, count(*) AS pruned FROM takes t"
                     " WHERE (:take IS NULL OR id = :take) AND (:scan IS NULL OR scan_id = :scan)"
                     " AND (coalesce(:head, :impedances) IS NULL OR id IN " TAKES_OF_HEAD ")"
                     " AND (:before IS NULL OR recorded_at < :before)"
                     " AND EXISTS (SELECT 1 FROM take_channels WHERE take_id = t.id)"
                     " AND (coalesce(:take, :scan) OR id NOT IN " NEEDED_TO_RESUME ")"
                     " AND (SELECT verdict != 'good' OR :only_bad IS NOT 1 FROM analyses"
                     "  WHERE take_id = t.id ORDER BY id DESC)",
                     json_incref(filter), error, "no row")
           : NULL;
    json_decref(filter);
    return doomed;
}

json_t *store_erase(struct store *store, const json_t *request, struct bs_error *error)
{
    return carry_out(store, request, choose_item, error);
}

json_t *store_prune(struct store *store, const json_t *request, struct bs_error *error)
{
    return carry_out(store, request, choose_raw, error);
}

/* In short steps, so that the log stays small and requests are answered between. */
bool store_shrink(struct store *store, const struct store_watch *watch, struct bs_error *error)
{
    static const char count[] = "SELECT freelist_count AS id FROM pragma_freelist_count";
    int64_t total = sql_id(store, count, NULL, error);
    for (int64_t left = total, before = total + 1; left && left < before;) {
        if (!watch->may_continue(watch->context, total - left, total, error) ||
            !sql_script(store, "PRAGMA wal_checkpoint(PASSIVE); PRAGMA incremental_vacuum(128)",
                        error))
            return false;
        before = left;
        left = sql_id(store, count, NULL, error);
    }
    return sql_script(store, "PRAGMA wal_checkpoint(PASSIVE)", error);
}
