/* Takes one point of a scan again, and says how far pitch and level have moved since. */
#include "base/memory.h"
#include "calibration/baseline.h"
#include "client/transfer.h"
#include "clients/common/remote.h"
#include "clients/common/stored.h"
#include "dsp/bands.h"

#include <math.h>

enum {
    LOWEST_BAND = -8, /* 160 Hz */
    HIGHEST_BAND = 7, /* 5 kHz */
};

static const double room_kelvin = 293.15, most_scatter_db = 1.5;

static const struct cli_option options[] = {
    {"within-cents", CLI_NUMBER, "C", "exit with 3 if the pitch has moved by more than this (2)",
     .most = 60},
    {"within-db", CLI_NUMBER, "DB", "exit with 3 if the level has moved by more than this (0.5)",
     .most = 100},
    {"by-hand", CLI_FLAG, NULL, "the probe is at the point; do not use the stage",
     .required = false},
    {0},
};

/* The newest, unless the operand names one. */
static bool choose_point(struct cli *cli, struct item *item, struct bs_error *error)
{
    if (item->kind == ITEM_POINT)
        return true;
    json_t *points = bs_client_list(cli->client, "points", item_key(item), error);
    for (size_t i = 0; i < json_array_size(points); i++) {
        if (bs_json_flag(json_array_get(points, i), "reference"))
            continue;
        item->kind = ITEM_POINT;
        item->position_mm = bs_json_number(json_array_get(points, i), "position_mm", 0);
    }
    bool ok = points && (item->kind == ITEM_POINT ||
                         bs_fail(error, BS_NOT_FOUND, "%s: has no positions yet", item->operand));
    json_decref(points);
    return ok;
}

static bool place_probe(struct cli *cli, const struct item *point, bool named, const json_t *scan,
                        struct bs_error *error)
{
    json_t *status = remote_call(cli, "status", NULL, error);
    if (!status)
        return false;
    bool busy = json_is_object(json_object_get(status, "job"));
    bool by_hand = cli_has(cli, "by-hand") || !json_is_object(json_object_get(status, "stage")) ||
                   bs_json_flag(json_object_get(scan, "settings"), "by_hand");
    json_decref(status);
    if (busy)
        return bs_fail(error, BS_BUSY,
                       "a job is running; wait for it, or pause a scan with borescan pause");
    if (by_hand)
        return named || bs_fail(error, BS_USAGE,
                                "put the probe at a point of the scan and name it, as in %s@%g",
                                point->operand, point->position_mm);
    return remote_run_job(cli, "stage",
                          json_pack("{ss sf}", "action", "move", "position_mm", point->position_mm),
                          NULL, error);
}

static bool take_again(struct cli *cli, const json_t *scan, const json_t *before,
                       struct bs_sound *sound, struct bs_error *error)
{
    json_t *settings = json_deep_copy(json_object_get(scan, "settings"));
    json_object_del(settings, "rate_hz");
    json_object_del(settings, "loopback");
    json_object_del(settings, "by_hand");
    json_object_del(settings, "own_clock");
    json_object_set(settings, "microphones", json_object_get(before, "microphone"));
    json_object_set(settings, "taps", json_object_get(before, "frames"));
    json_object_set_new(settings, "trial", json_true());
    if (!remote_run_job(cli, "measure", settings, NULL, error))
        return false;
    struct item ir = {
        .kind = ITEM_IR,
        .operand = "the new take",
        .id = bs_json_integer(json_array_get(json_object_get(cli->result, "irs"), 0), "id", 0)};
    json_t *shown = stored_load_ir(cli->client, &ir, false, sound, error);
    json_decref(shown);
    return shown != NULL;
}

static bool judge(struct cli *cli, const struct item *point, const json_t *settings,
                  const struct bs_sound *before, const struct bs_sound *now, struct bs_error *error)
{
    if (now->rate_hz != before->rate_hz)
        return bs_fail(error, BS_CONFLICT, "JACK's rate has changed from %d to %d Hz",
                       before->rate_hz, now->rate_hz);
    struct bs_baseline_comparison comparison = {0};
    double reach = exp2(1 / 6.0) * (1 + BS_MOST_SPEED_CHANGE);
    for (int band = LOWEST_BAND; band <= HIGHEST_BAND; band++) {
        double centre_hz = bs_third_octave_hz(band);
        if (centre_hz / reach >= bs_json_number(settings, "low_hz", 0) &&
            centre_hz * reach <= bs_json_number(settings, "high_hz", now->rate_hz / 2.0))
            comparison.bands[comparison.band_count++].centre_hz = centre_hz;
    }
    bs_baseline_compare(before->samples, now->samples, BS_MIN(before->frames, now->frames),
                        now->rate_hz, &comparison);
    if (!comparison.judged_count)
        return bs_fail(error, BS_BAD_DATA,
                       "%s: has no band between 160 Hz and 5 kHz that is far enough above the "
                       "noise to judge by",
                       point->operand);
    double sum_db = 0, squares = 0, count = (double)comparison.judged_count;
    for (size_t i = 0; i < comparison.band_count; i++) {
        double gain_db = isnan(comparison.bands[i].gain_db) ? 0 : comparison.bands[i].gain_db;
        sum_db += gain_db;
        squares += gain_db * gain_db;
    }
    double gain_db = sum_db / count,
           scatter_db = sqrt(fmax(squares / count - gain_db * gain_db, 0));
    double cents = 1200 * log2(comparison.speed_ratio);
    double warming_k = room_kelvin * (comparison.speed_ratio * comparison.speed_ratio - 1);
    cli->out_of_tolerance = fabs(cents) > cli_number(cli, "within-cents", 2) ||
                            fabs(gain_db) > cli_number(cli, "within-db", 0.5) ||
                            scatter_db > most_scatter_db;
    json_t *result =
        json_pack("{sb sf sO so so so so}", "passed", !cli->out_of_tolerance, "position_mm",
                  point->position_mm, "take", json_object_get(cli->result, "take"), "cents",
                  bs_json_rounded(cents, 2), "warming_k", bs_json_rounded(warming_k, 2), "gain_db",
                  bs_json_rounded(gain_db, 2), "scatter_db", bs_json_rounded(scatter_db, 2));
    json_object_clear(cli->result);
    json_object_update_new(cli->result, result);
    cli_say(cli,
            "at %g mm the pitch has moved by %+.1f cents, as if the air had changed by %+.1f K; "
            "the level by %+.2f dB",
            point->position_mm, cents, warming_k, gain_db);
    if (scatter_db > most_scatter_db)
        cli_say(cli, "the response has another shape: check the probe's position and the valves");
    cli_say(cli, "%s",
            cli->out_of_tolerance ? "out of tolerance: new points would not match the earlier ones"
                                  : "within tolerance: the scan can go on");
    return true;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct item item;
    if (!item_parse(cli->operands[0], &item, error))
        return false;
    bool named = item.kind == ITEM_POINT;
    if ((item.kind != ITEM_SCAN && !named) || item.is_reference)
        return bs_fail(error, BS_USAGE, "%s: give scan:NAME or scan:NAME@MM", item.operand);
    struct bs_sound before = {0}, now = {0};
    json_t *scan = remote_call(cli, "show", item_key(&item), error), *shown = NULL;
    bool ok = scan && (!bs_json_flag(scan, "imported") ||
                       bs_fail(error, BS_CONFLICT, "%s: was imported, so its settings are unknown",
                               item.operand));
    if (ok && choose_point(cli, &item, error))
        shown = stored_load_ir(cli->client, &item, false, &before, error);
    ok = shown && place_probe(cli, &item, named, scan, error) &&
         take_again(cli, scan, shown, &now, error) &&
         judge(cli, &item, json_object_get(scan, "settings"), &before, &now, error);
    bs_sound_clear(&before);
    bs_sound_clear(&now);
    json_decref(shown);
    json_decref(scan);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "drift",
    .operands = "scan:NAME[@MM]",
    .summary = "Repeats a point of a scan, and says how far pitch and level have moved.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options},
    .run = run,
    .needs_daemon = true,
};
