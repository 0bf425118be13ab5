#include "analysis/scan_impedance.h"

#include "analysis/ringing.h"
#include "base/memory.h"

#include <math.h>

#define MARGIN_HZ 200.0
#define MOST_UNCERTAINTY 0.1
#define NEARLY_WHOLE 0.8 /* a mouthpiece and a loudspeaker sound longer than they are */
#define PLAYED_HZ 2000.0
#define CLEAR_RUN_HZ 30.0
#define MOST_EVALUATIONS 2e8 /* frequencies times positions */

/* The first frequency, going one way, from which the impedance stays clear for a while. */
static size_t find_edge(const struct bs_scan_impedance *found, size_t needed, bool rising)
{
    /* Doubt of the radius scales every frequency alike, so it says nothing of the band. */
    double most = hypot(MOST_UNCERTAINTY, found->reflection.scale_uncertainty);
    size_t count = found->impedance.count, run = 0;
    for (size_t i = 0; i < count; i++) {
        run = found->uncertainties[rising ? i : count - 1 - i] < most ? run + 1 : 0;
        if (run == needed)
            return i + 1 - needed;
    }
    return count;
}

static void trim(struct bs_scan_impedance *found, double step_hz)
{
    struct bs_impedance *impedance = &found->impedance;
    size_t count = impedance->count;
    size_t needed = BS_MIN((size_t)(CLEAR_RUN_HZ / step_hz) + 1, count);
    size_t first = find_edge(found, needed, true);
    size_t end = count - find_edge(found, needed, false);
    impedance->count = 0;
    for (size_t i = first; i < end; i++) {
        if (!isfinite(found->uncertainties[i]))
            continue;
        found->uncertainties[impedance->count] = found->uncertainties[i];
        impedance->values[impedance->count] = impedance->values[i];
        impedance->frequencies_hz[impedance->count++] = impedance->frequencies_hz[i];
    }
}

static void review_volume(struct bs_study *study, const struct bs_scan_impedance *found)
{
    const struct bs_impedance *impedance = &found->impedance;
    double most = 0;
    for (size_t i = 0; i < impedance->count && impedance->frequencies_hz[i] < PLAYED_HZ; i++)
        most =
            fmax(most, bs_reflection_volume_share(&found->reflection, impedance->frequencies_hz[i],
                                                  impedance->values[i]));
    if (most > MOST_UNCERTAINTY)
        bs_warnings_add(&study->warnings,
                        "the shape at %g mm changes within a step, so the impedance may be %.0f %% "
                        "off near a peak; scan there in finer steps",
                        1000 * found->reflection.depth_m, 100 * most);
}

void bs_scan_impedance_review_reach(struct bs_study *study, const struct bs_scan_impedance *found)
{
    const struct bs_takes *takes = &study->takes;
    double depth_m = found->reflection.depth_m;
    /* fmax() leaves the deepest take if the length is not known. */
    double length_m = fmax(bs_ringing_length_m(takes, &study->profile.air),
                           takes->takes[takes->count - 1].depth_m);
    if (depth_m < NEARLY_WHOLE * length_m)
        bs_warnings_add(&study->warnings,
                        "these resonances are those of the last %g mm alone, and are not the notes "
                        "of the instrument, because the scan does not reach the mouthpiece",
                        1000 * depth_m);
}

bool bs_scan_impedance_find(struct bs_study *study, double depth_m, double low_hz, double high_hz,
                            double step_hz, struct bs_scan_impedance *found, struct bs_error *error)
{
    const struct bs_profile *profile = &study->profile;
    *found = (struct bs_scan_impedance){.plane_limit_hz = bs_plane_wave_limit_hz(
                                            &profile->air, bs_profile_radius_m(profile, depth_m))};
    high_hz = fmin(high_hz, study->takes.rate_hz / 2.0);
    low_hz = low_hz > 0 ? low_hz : step_hz;
    if (low_hz >= high_hz)
        return bs_fail(error, BS_RANGE, "--low-hz: %g is not below %g Hz", low_hz, high_hz);
    /* Outside the excitation's band the responses hold only what leaks from its edges. */
    struct bs_usable_band excited = study->excited;
    low_hz += step_hz * ceil(fmax(excited.low_hz - low_hz, 0) / step_hz - 1e-9);
    high_hz = excited.high_hz > 0 ? fmin(high_hz, excited.high_hz) : high_hz;
    if (low_hz > high_hz)
        return bs_fail(error, BS_RANGE,
                       "--low-hz and --high-hz: %s was measured only from %g to %g Hz", study->name,
                       excited.low_hz, excited.high_hz);
    double count = floor((high_hz - low_hz) / step_hz + 1e-9) + 1;
    if (count * fmax((double)profile->count, 200) > MOST_EVALUATIONS)
        return bs_fail(error, BS_RANGE,
                       "--step-hz: %g makes too many frequencies; give a larger step", step_hz);

    struct bs_spectra spectra = bs_study_spectra(study, high_hz + MARGIN_HZ, true, "the impedance");
    found->reflection = bs_reflection_measure(profile, &spectra, depth_m);
    bs_spectra_clear(&spectra);
    struct bs_impedance *impedance = &found->impedance;
    *impedance = bs_impedance_make((size_t)count);
    found->uncertainties = bs_alloc(impedance->count, sizeof *found->uncertainties);
    for (size_t i = 0; i < impedance->count; i++) {
        impedance->frequencies_hz[i] = low_hz + (double)i * step_hz;
        impedance->values[i] = bs_reflection_impedance(
            &found->reflection, impedance->frequencies_hz[i], &found->uncertainties[i]);
    }
    trim(found, step_hz);
    review_volume(study, found);
    if (found->reflection.scale_uncertainty > MOST_UNCERTAINTY)
        bs_warnings_add(&study->warnings,
                        "the impedance's scale may be %.0f %% off; give a radius in a plain "
                        "stretch of tube, near the position of the impedance",
                        100 * found->reflection.scale_uncertainty);
    return impedance->count > 0 ||
           bs_fail(error, BS_BAD_DATA, "%s: too noisy for an impedance from %g to %g Hz",
                   study->name, low_hz, high_hz);
}

void bs_scan_impedance_undamp(struct bs_study *study, struct bs_scan_impedance *found)
{
    struct bs_reflection damped = found->reflection;
    if (damped.damping_per_s == 0)
        return;
    struct bs_spectra spectra = bs_study_spectra(
        study, ((double)damped.count + 0.5) * damped.step_hz, false, "the waves and echoes");
    found->reflection = bs_reflection_measure(&study->profile, &spectra, damped.depth_m);
    found->reflection.run = damped.run;
    bs_spectra_clear(&spectra);
    bs_reflection_clear(&damped);
}

void bs_scan_impedance_clear(struct bs_scan_impedance *found)
{
    bs_reflection_clear(&found->reflection);
    bs_impedance_clear(&found->impedance);
    free(found->uncertainties);
    *found = (struct bs_scan_impedance){0};
}

double bs_scan_impedance_uncertainty(const struct bs_scan_impedance *found)
{
    double squares = 0;
    for (size_t i = 0; i < found->impedance.count; i++)
        squares += found->uncertainties[i] * found->uncertainties[i];
    return sqrt(squares / (double)found->impedance.count);
}
