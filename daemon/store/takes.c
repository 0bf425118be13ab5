#include "daemon/store/sql.h"

#include "daemon/store/calibration.h"

#include <inttypes.h>

int64_t store_add_take(struct store *store, json_t *take, struct bs_error *error)
{
    json_object_set_new(take, "version", json_string(PACKAGE_VERSION));
    return sql_id(
        store,
        "INSERT INTO takes (version, job_id, scan_id, purpose, position_um, settings, rate_hz,"
        " period_frames, epoch, shift_samples, fault, fault_cause, calibration_id, alarm)"
        " VALUES (:version, :job_id, :scan_id, :purpose, :position_um, :settings, :rate_hz,"
        " :period_frames, :epoch, :shift_samples, :fault, :fault_cause, " CALIBRATION_IN_FORCE
        ", " ALARM_IN_FORCE ") RETURNING id",
        take, error);
}

bool store_add_take_channel(struct store *store, int64_t take, size_t channel, const char *name,
                            const float *samples, size_t frames, struct bs_error *error)
{
    int64_t sound = store_add_sound(store, samples, frames, error);
    return sound &&
           sql_run(store, "INSERT INTO take_channels VALUES (:take, :channel, :name, :sound)",
                   json_pack("{sI sI ss sI}", "take", (json_int_t)take, "channel",
                             (json_int_t)channel, "name", name, "sound", (json_int_t)sound),
                   error);
}

int64_t store_add_analysis(struct store *store, json_t *analysis, struct bs_error *error)
{
    json_object_set_new(analysis, "version", json_string(PACKAGE_VERSION));
    return sql_id(
        store,
        "INSERT INTO analyses (version, take_id, parameters, rate_hz, origin_samples, verdict,"
        " cause, details) VALUES (:version, :take_id, :parameters, :rate_hz, :origin_samples,"
        " :verdict, :cause, ifnull(:details, '{}')) RETURNING id",
        analysis, error);
}

int64_t store_add_ir(struct store *store, json_t *ir, const float *samples, size_t frames,
                     struct bs_error *error)
{
    int64_t sound = store_add_sound(store, samples, frames, error);
    if (!sound) {
        json_decref(ir);
        return 0;
    }
    json_object_set_new(ir, "sound_id", json_integer(sound));
    return sql_id(store,
                  "INSERT INTO irs (analysis_id, microphone, harmonic, sound_id, snr_db, details)"
                  " VALUES (:analysis_id, :microphone, ifnull(:harmonic, 1), :sound_id, :snr_db,"
                  " ifnull(:details, '{}')) RETURNING id",
                  ir, error);
}

json_t *store_find_take(struct store *store, int64_t id, struct bs_error *error)
{
    return sql_row(
        store,
        "SELECT settings AS \"settings:json\", t.rate_hz, shift_samples, fault_cause, purpose,"
        " verdict IS 'good' AS \"was_good:flag\","
        " iif(verdict IN ('stray', 'jam'), cause, NULL) AS refusal, details ->> 'scan_warning' AS "
        "scan_warning,"
        " details ->> 'own_clock_lag' AS own_clock_lag,"
        " details ->> 'unconfirmed' AS \"unconfirmed:flag\","
        " (SELECT json_group_array(json_object('name', name, 'sound_id', sound_id))"
        "  FROM (SELECT * FROM take_channels WHERE take_id = :id AND channel > 0 ORDER BY channel))"
        "  AS \"recordings:json\""
        " FROM takes t LEFT JOIN analyses a ON take_id = t.id WHERE t.id = :id ORDER BY a.id DESC "
        "LIMIT 1",
        sql_by_id(id), error, "there is no take %" PRId64, id);
}

json_t *store_find_figures(struct store *store, int64_t take, struct bs_error *error)
{
    return sql_row(
        store,
        "SELECT t.id, verdict, settings AS \"settings:json\", t.rate_hz, period_frames,"
        " origin_samples, details -> 'loopback' AS \"loopback:json\","
        " (SELECT json_group_array(json_set(details, '$.id', id, '$.microphone', microphone,"
        "   '$.frames', (SELECT frames FROM sounds WHERE id = sound_id)))"
        "  FROM (SELECT * FROM irs WHERE analysis_id = a.id AND harmonic = 1 ORDER BY id))"
        "  AS \"irs:json\" FROM takes t LEFT JOIN analyses a ON a.take_id = t.id"
        " WHERE t.id = :id ORDER BY a.id DESC LIMIT 1",
        sql_by_id(take), error, "there is no take %" PRId64, take);
}

int64_t store_ir_sound(struct store *store, int64_t ir, struct bs_error *error)
{
    int64_t sound =
        sql_id(store, "SELECT sound_id AS id FROM irs WHERE id = :id", sql_by_id(ir), error);
    if (!sound && error->code == BS_NOT_FOUND)
        bs_error_set(error, BS_NOT_FOUND, "there is no IR %" PRId64, ir);
    return sound;
}

int64_t store_take_sound(struct store *store, int64_t take, const char *name,
                         struct bs_error *error)
{
    int64_t sound = sql_id(
        store, "SELECT sound_id AS id FROM take_channels WHERE take_id = :take AND name = :name",
        json_pack("{sI ss}", "take", (json_int_t)take, "name", name), error);
    if (!sound && error->code == BS_NOT_FOUND)
        bs_error_set(error, BS_NOT_FOUND, "there is no take %" PRId64 " with a channel '%s'", take,
                     name);
    return sound;
}
