#include "daemon/store/sql.h"

#include <math.h>

int64_t store_um(double position_mm)
{
    return llround(position_mm * 1000);
}

#define DETAILS                                                                                    \
    "instrument, mouthpiece, valves, celsius, humidity_percent, probe_diameter_mm, notes,"         \
    " rim_diameter_mm, known_position_mm, known_diameter_mm"
/* A diameter of 0 is one that is not known. */
#define DETAIL_VALUES                                                                              \
    ":instrument, :mouthpiece, :valves, :celsius, :humidity_percent, :probe_diameter_mm, :notes,"  \
    " nullif(:rim_diameter_mm, 0), iif(:known_diameter_mm, :known_position_mm, NULL),"             \
    " nullif(:known_diameter_mm, 0)"
#define PLAN "from_um, to_um, step_um, reference, settings, last_run"
#define PLAN_VALUES ":from_um, :to_um, :step_um, :reference, :settings, NULL"

/* Runs a statement that stores the details in `scan`, and releases that. */
static int64_t put_details(struct store *store, const char *sql, json_t *scan,
                           struct bs_error *error)
{
    bool has_position = json_is_number(json_object_get(scan, "known_position_mm"));
    json_t *diameter = json_object_get(scan, "known_diameter_mm");
    if (has_position ? json_is_number(diameter) : json_number_value(diameter) == 0)
        return sql_id(store, sql, scan, error);
    json_decref(scan);
    bs_error_set(error, BS_USAGE, "%s: give the known diameter and its position together",
                 has_position ? "known_diameter_mm" : "known_position_mm");
    return 0;
}

int64_t store_add_scan(struct store *store, json_t *scan, struct bs_error *error)
{
    return put_details(store,
                       "INSERT INTO scans (name, created_at, " DETAILS ", " PLAN ") VALUES (:name,"
                       " ifnull(:created_at, strftime('%Y-%m-%dT%H:%M:%fZ')), " DETAIL_VALUES
                       ", " PLAN_VALUES ")"
                       " ON CONFLICT (name) DO UPDATE SET (" DETAILS ", " PLAN ") ="
                       " (" DETAIL_VALUES ", " PLAN_VALUES ") RETURNING id",
                       scan, error);
}

bool store_set_scan_details(struct store *store, json_t *scan, struct bs_error *error)
{
    return put_details(
        store, "UPDATE scans SET (" DETAILS ") = (" DETAIL_VALUES ") WHERE id = :id RETURNING id",
        scan, error);
}

bool store_set_last_run(struct store *store, int64_t scan, json_t *run, struct bs_error *error)
{
    return sql_run(store, "UPDATE scans SET last_run = :run WHERE id = :scan",
                   json_pack("{sI so}", "scan", (json_int_t)scan, "run", run), error);
}

json_t *store_find_scan(struct store *store, const char *name, struct bs_error *error)
{
    return sql_row(store,
                   "SELECT id, from_um, to_um, step_um, reference, settings AS \"settings:json\","
                   " last_run -> 'skipped_mm' AS \"skipped_mm:json\""
                   " FROM scans WHERE name = :name",
                   json_pack("{ss}", "name", name), error, "there is no scan '%s'", name);
}

bool store_set_scan_settings(struct store *store, int64_t scan, json_t *settings,
                             struct bs_error *error)
{
    return sql_run(store, "UPDATE scans SET settings = :settings WHERE id = :scan",
                   json_pack("{sI so}", "scan", (json_int_t)scan, "settings", settings), error);
}

static json_t *place(int64_t scan, int64_t position_um)
{
    return json_pack("{sI so?}", "scan", (json_int_t)scan, "position_um",
                     position_um == STORE_REFERENCE_UM ? NULL : json_integer(position_um));
}

#define CURRENT_POINT " WHERE scan_id = :scan AND position_um IS :position_um AND NOT superseded"

bool store_set_point(struct store *store, int64_t scan, int64_t position_um, int64_t analysis,
                     struct bs_error *error)
{
    json_t *values = place(scan, position_um);
    json_object_set_new(values, "analysis", json_integer(analysis));
    bool ok = store_begin(store, error) &&
              sql_run(store, "UPDATE points SET superseded = 1" CURRENT_POINT, json_incref(values),
                      error) &&
              sql_run(store,
                      "INSERT INTO points (scan_id, position_um, analysis_id)"
                      " VALUES (:scan, :position_um, :analysis)",
                      json_incref(values), error);
    json_decref(values);
    return store_end(store, ok, error);
}

static bool check_vacant(struct store *store, int64_t scan, int64_t position_um,
                         struct bs_error *error)
{
    json_t *points =
        sql_rows(store, "SELECT id FROM points" CURRENT_POINT, place(scan, position_um), error);
    bool vacant = points && (!json_array_size(points) ||
                             bs_fail(error, BS_CONFLICT,
                                     "replace: needed, since the scan has a point at %g mm",
                                     (double)position_um / 1000));
    json_decref(points);
    return vacant;
}

bool store_move_point(struct store *store, int64_t scan, int64_t from_um, int64_t to_um,
                      bool replace, struct bs_error *error)
{
    json_t *old = NULL;
    if (store_begin(store, error))
        old = sql_row(
            store, "UPDATE points SET superseded = 1" CURRENT_POINT " RETURNING analysis_id",
            place(scan, from_um), error, "the scan has no point at %g mm", (double)from_um / 1000);
    bool ok = old && (replace || check_vacant(store, scan, to_um, error)) &&
              store_set_point(store, scan, to_um, bs_json_integer(old, "analysis_id", 0), error);
    json_decref(old);
    return store_end(store, ok, error);
}

json_t *store_scan_points(struct store *store, int64_t scan, struct bs_error *error)
{
    return sql_rows(
        store,
        "SELECT p.position_um, t.id AS take, t.epoch, t.shift_samples,"
        " NOT EXISTS (SELECT 1 FROM take_channels WHERE take_id = t.id) AS \"pruned:flag\","
        " a.details ->> 'unconfirmed' AS \"unconfirmed:flag\""
        " FROM points p JOIN analyses a ON a.id = p.analysis_id JOIN takes t ON t.id = a.take_id"
        " WHERE p.scan_id = :id AND NOT p.superseded ORDER BY t.id",
        sql_by_id(scan), error);
}

int64_t store_point_sound(struct store *store, int64_t take, const char *microphone,
                          struct bs_error *error)
{
    return sql_id(
        store,
        "SELECT sound_id AS id FROM analyses a JOIN points p ON p.analysis_id = a.id"
        " JOIN irs i ON i.analysis_id = a.id WHERE take_id = :take AND NOT superseded"
        " AND harmonic = 1 AND microphone = ifnull(:microphone, microphone) ORDER BY i.id",
        json_pack("{sI ss?}", "take", (json_int_t)take, "microphone", microphone), error);
}

bool store_confirm_points(struct store *store, int64_t scan, struct bs_error *error)
{
    return sql_run(store,
                   "UPDATE analyses SET details = json_remove(details, '$.unconfirmed') WHERE id IN"
                   " (SELECT analysis_id FROM points WHERE scan_id = :id AND NOT superseded)"
                   " AND details ->> 'unconfirmed'",
                   sql_by_id(scan), error);
}

bool store_withdraw_take(struct store *store, int64_t take, const char *verdict, const char *cause,
                         struct bs_error *error)
{
    json_t *values = json_pack("{sI ss so}", "take", (json_int_t)take, "verdict", verdict, "cause",
                               bs_json_string(cause));
    bool ok = store_begin(store, error) &&
              sql_run(store,
                      "DELETE FROM points WHERE analysis_id IN"
                      " (SELECT id FROM analyses WHERE take_id = :take)",
                      json_incref(values), error) &&
              sql_run(store,
                      "UPDATE analyses SET verdict = :verdict, cause = :cause,"
                      " details = json_remove(details, '$.unconfirmed') WHERE take_id = :take",
                      json_incref(values), error);
    json_decref(values);
    return store_end(store, ok, error);
}
