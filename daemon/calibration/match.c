#include "daemon/calibration/match.h"

#include "base/memory.h"
#include "calibration/microphone_pair.h"
#include "daemon/calibration/stored_take.h"
#include "daemon/core/night.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static bool add_take(struct store *store, const json_t *request, const struct stored_take *take,
                     struct bs_pair *pair, struct bs_error *error)
{
    const struct stored_ir *own = stored_take_ir(take, bs_json_text(request, "name", ""));
    const struct stored_ir *other = stored_take_ir(take, bs_json_text(request, "to", ""));
    if (strcmp(take->verdict, "good") != 0 || !own || !other)
        return bs_fail(error, BS_BAD_TAKE,
                       "take %" PRId64 " is bad, or was not recorded with both microphones",
                       take->id);
    size_t taps = (size_t)own->frames, index = pair->take_count++;
    if (index && (taps != pair->taps || take->rate_hz != pair->rate_hz))
        return bs_fail(
            error, BS_CONFLICT,
            "the two takes differ in taps or in rate; measure both with the same settings");
    pair->taps = taps;
    pair->rate_hz = take->rate_hz;
    pair->low_hz = fmax(pair->low_hz, take->settings.low_hz);
    pair->high_hz = fmin(pair->high_hz, take->settings.high_hz);
    return (pair->own[index] = stored_ir_load(store, own, error)) &&
           (pair->other[index] = stored_ir_load(store, other, error));
}

static json_t *describe(const json_t *request, const struct bs_gain_curve *curve, int rate_hz)
{
    json_t *frequencies = json_array(), *gains = json_array(), *phases = json_array();
    for (size_t i = 0; i < curve->count; i++) {
        json_array_append_new(frequencies, bs_json_rounded(curve->points[i].frequency_hz, 2));
        json_array_append_new(gains, bs_json_rounded(curve->points[i].gain_db, 4));
        json_array_append_new(phases, bs_json_rounded(curve->points[i].phase_deg, 4));
    }
    return json_pack(
        "{sO ss sO sO* so so so so so}", "to", json_object_get(request, "to"), "created_at",
        night_utc(time(NULL)).text, "take", json_object_get(request, "take"), "swapped",
        json_object_get(request, "swapped"), "skew_us", bs_json_rounded(1e6 * curve->delay_s, 4),
        "skew_samples", bs_json_rounded(curve->delay_s * rate_hz, 3), "frequency_hz", frequencies,
        "gain_db", gains, "phase_deg", phases);
}

json_t *match_measure(struct store *store, const json_t *request, struct bs_error *error)
{
    const int64_t ids[] = {bs_json_integer(request, "take", 0),
                           bs_json_integer(request, "swapped", 0)};
    struct bs_pair pair = {.high_hz = INFINITY};
    bool ok = true;
    for (size_t i = 0; ok && i < BS_COUNT(ids) && ids[i]; i++) {
        struct stored_take take;
        ok = stored_take_read(&take, store_find_figures(store, ids[i], error), error) &&
             add_take(store, request, &take, &pair, error);
        json_decref(take.row);
    }
    struct bs_gain_curve curve = {0};
    json_t *match =
        ok && bs_pair_match(&pair, &curve, error) ? describe(request, &curve, pair.rate_hz) : NULL;
    free(curve.points);
    for (size_t i = 0; i < BS_COUNT(ids); i++) {
        free((void *)pair.own[i]);
        free((void *)pair.other[i]);
    }
    return match;
}
