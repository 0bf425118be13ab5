#include "analysis/study.h"

#include "analysis/flare.h"
#include "analysis/rod.h"
#include "analysis/tail.h"
#include "base/memory.h"
#include "base/number.h"

#include <math.h>

#define HARMFUL_CUT_DB (-80.0)        /* under that, the intensity moves by about 1 % */
#define HARMFUL_DAMPED_CUT_DB (-50.0) /* damping hides less than that */
#define LEAST_STEP_M 5e-5
#define LEAST_SECONDS 0.002
#define MOST_ROD_SHARE 0.9 /* of the radius */
#define OUTLIER_RATIO 3.0
#define LEAST_OUTLIER_MISFIT 0.02
enum {
    MOST_TAKES = 20000,
    OUTLIER_REACH = 8,
};

void bs_study_leave_out(struct bs_study *study, double depth_m, const char *cause)
{
    bs_warnings_add(&study->warnings, "the take at %g mm is left out: %s", 1000 * depth_m, cause);
    study->left_out_m[study->left_out_count++] = depth_m;
}

static bool keep_usable_takes(struct bs_study *study, struct bs_error *error)
{
    struct bs_takes *takes = &study->takes;
    size_t count = takes->count, outside = 0;
    if (count > MOST_TAKES)
        return bs_fail(error, BS_RANGE, "%s: has %zu positions, and the limit for analysis is %d",
                       study->name, count, MOST_TAKES);
    study->left_out_m = bs_alloc(count, sizeof *study->left_out_m);
    takes->count = 0;
    for (const struct bs_take *take = takes->takes; take < takes->takes + count; take++) {
        if (take->depth_m < 0)
            outside++;
        else if ((double)take->frames < fmax(LEAST_SECONDS * takes->rate_hz, 16))
            bs_study_leave_out(study, take->depth_m, "it is under 2 ms long");
        else if (bs_dot_floats(take->probe, take->probe, study->channels * take->frames) == 0)
            bs_study_leave_out(study, take->depth_m, "it is silent");
        else if (isinf(take->usable.low_hz))
            bs_study_leave_out(study, take->depth_m, "no band of it is clear of the noise");
        else if (takes->count &&
                 take->depth_m - takes->takes[takes->count - 1].depth_m < LEAST_STEP_M)
            bs_study_leave_out(study, take->depth_m, "it is within 0.05 mm of the one before");
        else
            takes->takes[takes->count++] = *take;
    }
    if (outside)
        bs_warnings_add(&study->warnings, "%zu position%s outside the bell, and left out", outside,
                        outside == 1 ? " is" : "s are");
    return takes->count > 0 ||
           bs_fail(error, BS_BAD_DATA, "%s: has no usable position inside the bore", study->name);
}

static void use_fixed_mic(struct bs_study *study, size_t channel)
{
    for (size_t i = 0; i < study->takes.count; i++) {
        struct bs_take *take = &study->takes.takes[i];
        take->fixed_mic = channel ? take->probe + channel * take->frames : NULL;
    }
    study->fixed_mic_channel = channel;
    study->fixed_mic =
        channel ? bs_fixed_mic_examine(&study->takes) : (struct bs_fixed_mic_facts){0};
    study->request.fixed_mic_beyond_rod = study->fixed_mic.downstream;
}

/* A wire hears only the electronics, so a microphone in the air comes first, though noisier. */
static bool is_better(struct bs_fixed_mic_facts one, struct bs_fixed_mic_facts other)
{
    if (!one.fixed || !other.fixed)
        return one.fixed;
    return one.acoustic != other.acoustic ? one.acoustic : one.noise_share < other.noise_share;
}

static void choose_fixed_mic(struct bs_study *study)
{
    bool search = study->fixed_mic_channel == BS_FIND_FIXED_MIC;
    size_t chosen = search ? 0 : study->fixed_mic_channel;
    struct bs_fixed_mic_facts best = {0};
    for (size_t channel = 1; search && channel < study->channels; channel++) {
        use_fixed_mic(study, channel);
        if (is_better(study->fixed_mic, best)) {
            best = study->fixed_mic;
            chosen = channel;
        }
    }
    use_fixed_mic(study, chosen);
    if (chosen && !study->fixed_mic.fixed)
        bs_warnings_add(&study->warnings, "the monitor changes nearly as much as the probe; check "
                                          "that it stays in one place and is switched on");
}

/* With a rod, the outermost take is the one that hears the instrument as it is. */
static void choose_reference(struct bs_study *study)
{
    size_t known =
        study->request.rod_radius_m > 0 ? 0 : bs_take_from(&study->takes, study->request.depth_m);
    study->takes.reference = BS_MIN(known, study->takes.count - 1);
}

bool bs_study_start(struct bs_study *study, struct bs_error *error)
{
    struct bs_profile_request *request = &study->request;
    study->stated_celsius = request->celsius;
    request->celsius = isnan(request->celsius) ? 20 : request->celsius;
    if (request->radius_m > 0 && request->rod_radius_m > MOST_ROD_SHARE * request->radius_m)
        return bs_fail(error, BS_RANGE, "a probe %g mm across does not fit a radius of %g mm",
                       2000 * request->rod_radius_m, 1000 * request->radius_m);
    if (!keep_usable_takes(study, error) ||
        (!study->keeps_jumps && !bs_study_undo_jumps(study, error)))
        return false;
    choose_fixed_mic(study);
    choose_reference(study);
    return true;
}

bool bs_study_check_depth(const struct bs_study *study, const char *option, double depth_m,
                          struct bs_error *error)
{
    double from_m = study->takes.takes[0].depth_m;
    double to_m = study->takes.takes[study->takes.count - 1].depth_m;
    return (depth_m > from_m - BS_SAME_DEPTH_M && depth_m < to_m + BS_SAME_DEPTH_M) ||
           bs_fail(error, BS_RANGE, "--%s: %g is outside the %g to %g mm of %s", option,
                   1000 * depth_m, 1000 * from_m, 1000 * to_m, study->name);
}

/* Far worse than the takes round it: a slammed door, a slipped clock or a wrong label. */
static bool is_outlier(const struct bs_profile *profile, size_t take)
{
    double misfit = profile->stations[take].misfit;
    size_t first = take - BS_MIN(take, OUTLIER_REACH), much_better = 0;
    size_t last = BS_MIN(take + OUTLIER_REACH, profile->count - 1);
    for (size_t i = first; i <= last; i++) {
        if (profile->stations[i].misfit > misfit)
            return false;
        much_better += OUTLIER_RATIO * profile->stations[i].misfit < misfit;
    }
    return misfit > LEAST_OUTLIER_MISFIT && much_better > BS_MAX((last - first) / 2, 3);
}

static bool drop_outliers(struct bs_study *study)
{
    struct bs_takes *takes = &study->takes;
    size_t count = takes->count;
    takes->count = 0;
    for (size_t i = 0; i < count; i++)
        if (is_outlier(&study->profile, i))
            bs_study_leave_out(study, takes->takes[i].depth_m, "it disagrees with its neighbours");
        else
            takes->takes[takes->count++] = takes->takes[i];
    choose_reference(study);
    return takes->count < count;
}

bool bs_study_fit(struct bs_study *study, struct bs_error *error)
{
    if (study->takes.count < 2)
        return bs_fail(error, BS_BAD_DATA, "%s: has one usable position, and needs two or more",
                       study->name);
    const struct bs_profile_request *request = &study->request;
    bool at_rim =
        request->curved && request->depth_m == 0 && study->takes.takes[0].depth_m <= BS_NEAR_RIM_M;
    if (!at_rim && request->depth_m == 0 && request->rim_radius_m > 0 &&
        study->takes.takes[0].depth_m > BS_SAME_DEPTH_M)
        return bs_fail(error, BS_RANGE,
                       "%s starts %g mm inside the rim, so the radius of the rim cannot be used; "
                       "give --radius-mm for a position within the scan",
                       study->name, 1000 * study->takes.takes[0].depth_m);
    double from_m = study->takes.takes->depth_m,
           to_m = study->takes.takes[study->takes.count - 1].depth_m;
    if (!at_rim &&
        !(request->depth_m > from_m - BS_SAME_DEPTH_M && request->depth_m < to_m + BS_SAME_DEPTH_M))
        return bs_fail(error, BS_RANGE,
                       "the radius is known at %g mm, which is outside the %g to %g mm of %s",
                       1000 * request->depth_m, 1000 * from_m, 1000 * to_m, study->name);
    study->fit = study->fit ? study->fit : bs_profile_fit;
    bool ok = study->fit(&study->takes, &study->request, &study->profile, error);
    if (ok && drop_outliers(study)) {
        bs_profile_clear(&study->profile);
        ok = study->fit(&study->takes, &study->request, &study->profile, error);
    }
    if (ok)
        bs_study_review(study);
    else
        bs_error_prefix(error, "%s", study->name);
    return ok;
}

struct bs_spectra bs_study_spectra(struct bs_study *study, double high_hz, bool damped,
                                   const char *purpose)
{
    struct bs_tail tail = bs_tail_judge(&study->takes);
    double cut_db = bs_amplitude_db(tail.cut_share);
    if (cut_db > (damped ? HARMFUL_DAMPED_CUT_DB : HARMFUL_CUT_DB))
        bs_warnings_add(
            &study->warnings,
            "the responses end while the bore still rings, %.0f dB under their peak, so %s may be "
            "off by more than is stated; give borescan reprocess or borescan scan more --taps",
            -cut_db, purpose);
    struct bs_spectra spectra = bs_spectra_whole(&study->takes, high_hz, damped ? tail.nepers : 0);
    bs_profile_level(&study->profile, &spectra);
    bs_flare_flatten(study->profile.flare, &spectra);
    if (study->profile.rod_radius_m > 0)
        bs_rod_withdraw(&study->profile, &spectra);
    return spectra;
}

void bs_study_clear(struct bs_study *study)
{
    free(study->takes.takes);
    free(study->left_out_m);
    for (size_t i = 0; i < study->copy_count; i++)
        free(study->copies[i]);
    free(study->copies);
    bs_profile_clear(&study->profile);
    bs_warnings_clear(&study->warnings);
    *study = (struct bs_study){0};
}
