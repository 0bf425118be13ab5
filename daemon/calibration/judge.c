#include "daemon/calibration/judge.h"

#include "base/memory.h"
#include "daemon/calibration/changes.h"

#include <math.h>

enum figure {
    GAIN,
    PHASE,
    DELAY,
    SKEW,
    DRIFT,
    NOISE,
    DISTORTION,
    WARMING,
};

static const struct {
    const char *key, *words, *unit;
    bool only_rises;
} figures[] = {
    [GAIN] = {"gain_db", "gain has changed by", "dB", false},
    [PHASE] = {"phase_deg", "phase has changed by", "degrees", false},
    [DELAY] = {"delay_samples", "delay has changed by", "samples", false},
    [SKEW] = {"skew_samples", "delay against the first microphone has changed by", "samples",
              false},
    [DRIFT] = {"drift_ppm", "clock drifts against the loudspeaker's by", "ppm", false},
    [NOISE] = {"noise_rise_db", "noise has risen by", "dB", true},
    [DISTORTION] = {"distortion_rise_db", "distortion has risen by", "dB", true},
    [WARMING] = {"warming_k", "air's temperature has changed by", "K", false},
};

/* The bore's resonances move with the temperature and the transducers' responses do not. Where
 * those slope by 12 dB an octave, following the bore misreads them by this much. */
static const double gain_db_a_kelvin = 0.03, phase_deg_a_kelvin = 0.3;
static const double room_kelvin = 293.15, quietest_db = -120;

struct verdict {
    const struct calibration_config *limits;
    const struct stored_take *baseline;
    struct check *check;
    json_t *findings, *microphones;
    const char *microphone; /* the one in hand */
    struct bs_baseline_comparison first;
};

static void find(struct verdict *verdict, enum figure figure, struct change change, double limit)
{
    if (isnan(change.value))
        return;
    const char *key = figures[figure].key;
    double worst = bs_json_number(verdict->check->figures, key, NAN);
    bool rises = figures[figure].only_rises;
    bool passed = (rises ? change.value : fabs(change.value)) <= limit;
    if (isnan(worst) || (rises ? change.value > worst : fabs(change.value) > fabs(worst)))
        json_object_set_new(verdict->check->figures, key, bs_json_rounded(change.value, 3));
    json_array_append_new(verdict->findings,
                          json_pack("{ss ss so so so sb}", "microphone", verdict->microphone,
                                    "figure", key, "value", bs_json_rounded(change.value, 3),
                                    "limit", bs_json_rounded(limit, 3), "frequency_hz",
                                    bs_json_rounded(change.frequency_hz, 0), "passed", passed));
    if (passed)
        return;
    char *place = isnan(change.frequency_hz) ? bs_copy_text("")
                                             : bs_format(" at %.0f Hz", change.frequency_hz);
    json_array_append_new(verdict->check->faults,
                          json_sprintf("%s: the %s %+.2f %s%s (limit %.3g)", verdict->microphone,
                                       figures[figure].words, change.value, figures[figure].unit,
                                       place, limit));
    free(place);
}

static struct change overall(double value)
{
    return (struct change){value, NAN};
}

/* Warmer air shortens the first arrival's way. With a loopback that way is known; without, it is
 * anything up to the arrival's whole time, less the period that JACK adds. */
static double unexplained_delay(const struct bs_baseline_comparison *comparison,
                                const struct stored_take *baseline)
{
    double way = comparison->arrival_samples - baseline->origin_samples -
                 (baseline->loopback ? 0 : baseline->period_frames);
    double most = fmax(way, 0) * (1 / comparison->speed_ratio - 1),
           delay = comparison->delay_samples;
    return delay - fmax(fmin(0, most), fmin(delay, fmax(0, most)));
}

static void find_timing(struct verdict *verdict, const struct bs_baseline_comparison *comparison)
{
    const struct bs_baseline_comparison *first = &verdict->first;
    if (json_array_size(verdict->microphones)) {
        double by_air =
            (comparison->arrival_samples - first->arrival_samples) * (1 / first->speed_ratio - 1);
        find(verdict, SKEW, overall(comparison->delay_samples - first->delay_samples - by_air),
             verdict->limits->max_skew_samples + 0.1 * fabs(by_air));
        return;
    }
    verdict->first = *comparison;
    find(verdict, DELAY, overall(unexplained_delay(comparison, verdict->baseline)),
         verdict->limits->max_delay_samples);
    find(verdict, DRIFT, overall(verdict->check->drift_ppm), verdict->limits->max_drift_ppm);
}

static void find_all(struct verdict *verdict, const struct bs_baseline_comparison *comparison,
                     const struct stored_ir *now)
{
    const struct calibration_config *limits = verdict->limits;
    const struct stored_ir *before = stored_take_ir(verdict->baseline, now->microphone);
    verdict->microphone = now->microphone;
    double warming_k = room_kelvin * (comparison->speed_ratio * comparison->speed_ratio - 1);
    if (comparison->judged_count) {
        find(verdict, GAIN, changes_worst_gain(comparison),
             limits->max_gain_db + gain_db_a_kelvin * fabs(warming_k));
        find(verdict, PHASE, changes_worst_phase(comparison),
             limits->max_phase_deg + phase_deg_a_kelvin * fabs(warming_k));
        find_timing(verdict, comparison);
        find(verdict, WARMING, overall(warming_k), limits->max_warming_k);
    } else {
        json_array_append_new(verdict->check->faults,
                              json_sprintf("%s: no band is far enough above the noise to judge by; "
                                           "raise the level, or make the sweep longer",
                                           verdict->microphone));
    }
    find(verdict, NOISE,
         overall(fmax(now->noise_db, quietest_db) - fmax(before->noise_db, quietest_db)),
         limits->max_noise_rise_db);
    find(verdict, DISTORTION, changes_worst_distortion(before, now),
         limits->max_distortion_rise_db);
    json_array_append_new(verdict->microphones,
                          json_pack("{ss so so so}", "microphone", verdict->microphone, "peak_ms",
                                    bs_json_rounded(now->peak_ms, 3), "noise_db",
                                    bs_json_rounded(now->noise_db, 1), "bands",
                                    changes_by_band(comparison)));
}

static bool compare(struct store *store, const struct stored_take *baseline,
                    const struct stored_ir *today, double speed_ratio,
                    struct bs_baseline_comparison *comparison, struct bs_error *error)
{
    const struct stored_ir *ir = stored_take_ir(baseline, today->microphone);
    float *before = stored_ir_load(store, ir, error);
    float *now = before ? stored_ir_load(store, today, error) : NULL;
    bool ok = now != NULL;
    if (!before)
        bs_error_prefix(error, "the baseline cannot be read, so approve a new one");
    if (ok) {
        *comparison = changes_plan(&baseline->settings, ir);
        comparison->speed_ratio = speed_ratio;
        bs_baseline_compare(before, now, (size_t)ir->frames, baseline->rate_hz, comparison);
    }
    free(before);
    free(now);
    return ok;
}

bool judge_take(struct lab *lab, const struct stored_take *baseline,
                const struct stored_take *today, struct check *check, struct bs_error *error)
{
    struct bs_baseline_comparison comparisons[MOST_MICROPHONES] = {0};
    double speed_ratio = 1;
    for (size_t i = 0; i < today->ir_count; i++) {
        if (!compare(lab->store, baseline, &today->irs[i], 0, &comparisons[i], error))
            return false;
        speed_ratio = speed_ratio == 1 ? comparisons[i].speed_ratio : speed_ratio;
    }
    /* A microphone that hears no clear resonances is in the same air as one that does. */
    for (size_t i = 0; speed_ratio != 1 && i < today->ir_count; i++)
        if (comparisons[i].speed_ratio == 1 &&
            !compare(lab->store, baseline, &today->irs[i], speed_ratio, &comparisons[i], error))
            return false;

    struct verdict verdict = {&lab->config.calibration, baseline, check, json_array(),
                              .microphones = json_array()};
    for (size_t i = 0; i < today->ir_count; i++) {
        find_all(&verdict, &comparisons[i], &today->irs[i]);
        check->noise_db[i] = today->irs[i].noise_db;
    }
    json_object_set_new(check->details, "findings", verdict.findings);
    json_object_set_new(check->details, "microphones", verdict.microphones);
    json_object_set(check->details, "latency_samples",
                    json_object_get(today->loopback, "latency_samples"));
    check->compared = true;
    return true;
}
