/* What is doubtful in a fitted scan, as warnings. */
#include "analysis/study.h"

#include "analysis/holes.h"

#include <math.h>
#include <stdlib.h>

#define GAP_STEPS 3.5
#define LEAST_GAP_M 0.02
#define LEAST_JUDGED_TAKES 5
#define LEAST_TIMED_M 0.1
#define RIM_M 0.05 /* the rod is nothing beside a bell this near its rim */
#define MOST_KELVIN_APART 1.5
#define NOTABLE_OFFSET_M 3e-4
#define HIDING_OFFSET_M 5e-5
#define NOTABLE_GAIN 0.01
#define NOTABLE_MISFIT 0.1

static void review_air(struct bs_study *study)
{
    const struct bs_profile *profile = &study->profile;
    double stated = study->stated_celsius, doubt = 3 * profile->celsius_uncertainty;
    if (fabs(profile->celsius - stated) > MOST_KELVIN_APART + doubt)
        bs_warnings_add(&study->warnings,
                        "the sound's speed is that of %.1f C, not the stated %g C, and the "
                        "measured speed is used; check the thermometer, the humidity, the scale of "
                        "the positions, and whether the air warmed or cooled during the scan",
                        profile->celsius, stated);
    else if (profile->celsius < BS_AIR_LEAST_CELSIUS || profile->celsius > BS_AIR_MOST_CELSIUS)
        bs_warnings_add(&study->warnings,
                        "the sound's speed is that of %.0f C: check the scale of the positions",
                        profile->celsius);
    if (fabs(log(profile->loss + 1e-3)) > log(1.5) && profile->loss_uncertainty < 0.1)
        bs_warnings_add(&study->warnings,
                        "the walls take %.2f times as much energy as smooth walls of this radius "
                        "would; check that --radius-mm is right, and not a diameter",
                        profile->loss);
}

static void review_takes(struct bs_study *study)
{
    const struct bs_profile *profile = &study->profile;
    double usual_m = bs_profile_median(profile, bs_profile_step_m),
           misfit = bs_profile_median(profile, bs_profile_misfit);
    for (size_t i = 0; i + 1 < profile->count; i++) {
        if (bs_profile_step_m(profile, i) > fmax(GAP_STEPS * usual_m, LEAST_GAP_M))
            bs_warnings_add(
                &study->warnings,
                "nothing was measured between %g and %g mm, so that part is taken as one cone",
                1000 * profile->stations[i].depth_m, 1000 * profile->stations[i + 1].depth_m);
        if (profile->stations[i].broken)
            bs_warnings_add(&study->warnings,
                            "near %.0f mm there is a leak or a jump of gain or timing, which looks "
                            "like a step in the radius and widens the uncertainties beyond it",
                            1000 * bs_profile_middle_m(profile, i));
    }
    if (profile->count < LEAST_JUDGED_TAKES)
        bs_warnings_add(&study->warnings,
                        "%zu positions are too few to estimate the noise, so the uncertainties may "
                        "be far too small",
                        profile->count);
    if (misfit > NOTABLE_MISFIT)
        bs_warnings_add(&study->warnings,
                        "%.0f %% of a typical take is noise, or is not a plane wave", 100 * misfit);
    if (profile->offset_rms_m > NOTABLE_OFFSET_M)
        bs_warnings_add(&study->warnings,
                        "the positions seem off by %.1f mm RMS, which is corrected; the stage may "
                        "slip, or the air may be unevenly warm",
                        1000 * profile->offset_rms_m);
    if (profile->gain_rms > NOTABLE_GAIN)
        bs_warnings_add(&study->warnings,
                        "the gain scatters by %.2f dB RMS from take to take, which is corrected",
                        BS_DB_PER_NEPER * profile->gain_rms);
    if (profile->suspected_drift != 0)
        bs_warnings_add(
            &study->warnings,
            "the gain seems to drift by %+.2f dB with depth, which looks like a taper and widens "
            "the uncertainties; add --fit-drift, or scan again with a fixed microphone",
            BS_DB_PER_NEPER * profile->suspected_drift);
}

static void review_direction(struct bs_study *study)
{
    const struct bs_take *outer = study->takes.takes, *inner = outer + study->takes.count - 1;
    double apart_m = inner->depth_m - outer->depth_m;
    double later_m = ((double)bs_arrival_sample(inner->probe, inner->frames) -
                      (double)bs_arrival_sample(outer->probe, outer->frames)) *
                     study->profile.air.speed_m_s / study->takes.rate_hz;
    if (apart_m > LEAST_TIMED_M && fabs(later_m - apart_m) < apart_m / 2)
        bs_warnings_add(&study->warnings, "the sound travels inward: position_mm must count from "
                                          "the bell, and the loudspeaker be at the mouthpiece");
}

static void review_holes(struct bs_study *study)
{
    size_t count, open = 0;
    struct bs_found_hole *holes = bs_holes_list(&study->profile, &count);
    for (size_t i = 0; i < count; i++)
        if (holes[i].open)
            holes[open++] = holes[i];
    if (open == 1)
        bs_warnings_add(&study->warnings,
                        "there is an open hole or a leak at %.0f mm, which the radii allow for",
                        1000 * holes->depth_m);
    else if (open)
        bs_warnings_add(
            &study->warnings,
            "there are %zu open holes or leaks, from %.0f to %.0f mm, which the radii allow for",
            open, 1000 * holes->depth_m, 1000 * holes[open - 1].depth_m);
    if (study->profile.hole_stations && study->profile.usual_offset_m > HIDING_OFFSET_M)
        bs_warnings_add(&study->warnings,
                        "errors of position of %.2f mm can hide a small closed hole, which then "
                        "looks like a short bulge in the radii",
                        1000 * study->profile.usual_offset_m);
    free(holes);
}

static void review_waves(struct bs_study *study)
{
    static const char *const causes[] = {
        [BS_WAVES_NO_RIM] = "the scan does not start at the rim",
        [BS_WAVES_FEW_TAKES] = "the bell has too few positions for the model of curved waves",
        [BS_WAVES_UNEXPLAINED] = "curved waves in free air do not explain the takes near the rim"};
    const struct bs_profile *profile = &study->profile;
    if (profile->waves == BS_WAVES_UNCONFIRMED)
        bs_warnings_add(&study->warnings,
                        "the takes near the rim are too noisy to confirm the model of curved waves "
                        "for a bell in free air; if that model does not apply, the errors of the "
                        "radii are far larger than stated");
    if (causes[profile->waves])
        bs_warnings_add(&study->warnings,
                        "%s, so the waves are taken as plane, as --waves plane does; in a real "
                        "bell that is wrong where the wall is steep",
                        causes[profile->waves]);
}

void bs_study_review(struct bs_study *study)
{
    const struct bs_profile *profile = &study->profile;
    review_direction(study);
    review_waves(study);
    review_air(study);
    review_takes(study);
    review_holes(study);
    if (profile->rod_radius_m > 0 && profile->stations[0].depth_m > RIM_M)
        bs_warnings_add(
            &study->warnings,
            "the rod is not corrected between the rim and %g mm. That part was not scanned, so the "
            "rod there still affects the impedance and the intensity, but not the radii",
            1000 * profile->stations[0].depth_m);
    if (!profile->settled)
        bs_warnings_add(&study->warnings,
                        "the fit did not settle, so the uncertainties may be too small");
}
