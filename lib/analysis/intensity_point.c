#include "analysis/intensity_point.h"

#include "base/memory.h"

#include <math.h>

#define NOISE_OCTAVES 1.0
#define FLARE_RADII 40.0
#define USUAL_FIT_M 0.4
/* Of a wave, between the two readings. The textbook formula is 5 % low at its limit. */
#define MOST_TURN_RAD (M_PI / 2)
#define MOST_TEXTBOOK_TURN_RAD 0.55
enum {
    LEAST_FITTED_TAKES = 8
};

static double spacing_limit_hz(const struct bs_point_intensity *point, double turn_rad)
{
    return turn_rad * point->air.speed_m_s / (2 * M_PI * point->spacing_m);
}

static double high_hz(const struct bs_point_intensity *point)
{
    return fmin(point->request.high_hz, spacing_limit_hz(point, 0.8 * M_PI));
}

static void make_room(struct bs_point_intensity *point, const struct bs_spectra *spectra)
{
    point->bins = spectra->bins;
    point->size = spectra->size;
    point->step_hz = spectra->step_hz;
    point->values = bs_alloc(point->bins, sizeof *point->values);
    point->spacings_m = bs_alloc(point->bins, sizeof *point->spacings_m);
    point->limit_hz = spacing_limit_hz(
        point, point->request.method == BS_TEXTBOOK ? MOST_TEXTBOOK_TURN_RAD : MOST_TURN_RAD);
    if (point->radius_m > 0)
        point->limit_hz =
            fmin(point->limit_hz, bs_plane_wave_limit_hz(&point->air, point->radius_m));
}

static struct bs_intensity between(const struct bs_point_intensity *point, double frequency_hz,
                                   struct bs_reading outer, struct bs_reading inner)
{
    struct bs_tone tone = bs_tone_make(&point->air, frequency_hz, 0);
    return bs_intensity_between(&tone, point->request.method == BS_TEXTBOOK ? 0 : point->radius_m,
                                outer, inner);
}

/* The takes to each side of a cone that span no more than `most_m`: at least its own two. */
static struct bs_run widest_run(const struct bs_takes *takes, size_t cone, double most_m)
{
    struct bs_run run = {cone, cone + 1};
    while (run.first > 0 && run.last + 1 < takes->count &&
           takes->takes[run.last + 1].depth_m - takes->takes[run.first - 1].depth_m <
               most_m + BS_SAME_DEPTH_M)
        run = (struct bs_run){run.first - 1, run.last + 1};
    return run;
}

static void measure_pairs(struct bs_point_intensity *point, const struct bs_study *study,
                          const struct bs_spectra *spectra, size_t cone)
{
    const struct bs_take *takes = study->takes.takes;
    struct bs_power_spectrum noise =
        bs_noise_between(&takes[cone], &takes[cone + 1], spectra->size, study->takes.rate_hz);
    double *depths_m = bs_alloc(study->takes.count, sizeof *depths_m);
    for (size_t i = 0; i < study->takes.count; i++)
        depths_m[i] =
            takes[i].depth_m + (study->profile.count ? study->profile.stations[i].offset_m : 0);
    for (size_t bin = 0; bin < point->bins; bin++) {
        double frequency_hz = bs_spectra_hz(spectra, bin);
        double fits_m = point->spacing_m * point->limit_hz / frequency_hz;
        struct bs_run run = widest_run(&study->takes, cone, fmin(point->request.widest_m, fits_m));
        double noise_pa2 = bs_band_power(&noise, frequency_hz, NOISE_OCTAVES);
        const double complex *row = bs_spectra_row(spectra, bin);
        point->spacings_m[bin] = takes[run.last].depth_m - takes[run.first].depth_m;
        point->values[bin] = between(
            point, frequency_hz,
            (struct bs_reading){point->depth_m - depths_m[run.first], row[run.first], noise_pa2},
            (struct bs_reading){depths_m[run.last] - point->depth_m, row[run.last], noise_pa2});
    }
    free(depths_m);
    free(noise.power);
}

static void measure_fitted(struct bs_point_intensity *point, const struct bs_study *study,
                           const struct bs_spectra *spectra, size_t cone)
{
    const struct bs_take *takes = study->takes.takes;
    double most_m = point->request.widest_m > 0 ? point->request.widest_m : USUAL_FIT_M;
    size_t reach = (size_t)fmax(round(most_m / point->spacing_m / 2), 2);
    struct bs_chain chain = bs_chain_make(&study->profile, false);
    for (size_t bin = 0; bin < point->bins; bin++) {
        double frequency_hz = bs_spectra_hz(spectra, bin);
        struct bs_run run = bs_run_around(&study->profile, cone, reach, frequency_hz);
        point->spacings_m[bin] = takes[run.last].depth_m - takes[run.first].depth_m;
        point->values[bin] =
            bs_intensity_fitted(&chain, bs_spectra_row(spectra, bin), frequency_hz, cone, reach);
    }
    bs_chain_clear(&chain);
}

static bool is_at(const struct bs_takes *takes, size_t index, double depth_m)
{
    return index < takes->count && fabs(takes->takes[index].depth_m - depth_m) < BS_SAME_DEPTH_M;
}

static bool find_take(const struct bs_study *study, double depth_m, size_t *index,
                      struct bs_error *error)
{
    const struct bs_takes *takes = &study->takes;
    if (!bs_study_check_depth(study, "position-mm", depth_m, error))
        return false;
    *index = bs_take_from(takes, depth_m);
    return is_at(takes, *index, depth_m) ||
           bs_fail(error, BS_NOT_FOUND,
                   "--position-mm: %s has no usable take at %g mm; the nearest are at %g and %g",
                   study->name, 1000 * depth_m, 1000 * takes->takes[*index - 1].depth_m,
                   1000 * takes->takes[*index].depth_m);
}

/* Whether the place is in the flare, to judge by its radius and its depth. */
static bool may_be_curved(const struct bs_study *study)
{
    const struct bs_profile_request *request = &study->request;
    return request->curved && request->depth_m < FLARE_RADII * request->radius_m;
}

static void keep_within(struct bs_point_intensity *point, struct bs_usable_band band)
{
    point->lowest_hz = fmax(point->lowest_hz, band.low_hz);
    point->limit_hz = band.high_hz > 0 ? fmin(point->limit_hz, band.high_hz) : point->limit_hz;
}

static bool measure_in_turn(struct bs_point_intensity *point, struct bs_study *study,
                            struct bs_error *error)
{
    bool rod = study->request.rod_radius_m > 0;
    /* Only the fit finds the rod's effect, the curved field, and the radius from that at the rim.
     */
    bool fit = point->request.method == BS_FITTED ||
               (study->request.radius_m > 0 &&
                (point->radius_m == 0 ||
                 (study->takes.count >= LEAST_FITTED_TAKES && (rod || may_be_curved(study)))));
    size_t cone;
    if ((fit && !bs_study_fit(study, error)) ||
        !find_take(study, point->request.depth_m, &cone, error))
        return false;
    const struct bs_take *outer = &study->takes.takes[cone];
    if (cone + 1 == study->takes.count)
        return bs_fail(error, BS_RANGE, "--position-mm: %s has no position deeper than %g mm",
                       study->name, 1000 * outer->depth_m);
    if (rod && !fit)
        bs_warnings_add(&study->warnings,
                        "the effect of the probe's rod is not corrected: that needs --radius-mm "
                        "and %d positions",
                        LEAST_FITTED_TAKES);
    point->spacing_m = outer[1].depth_m - outer->depth_m;
    point->depth_m = outer->depth_m + point->spacing_m / 2;
    if (fit) {
        point->air = study->profile.air;
        point->radius_m = study->profile.stations[cone].radius_m;
    }
    struct bs_spectra spectra = bs_study_spectra(study, high_hz(point), false, "the intensity");
    make_room(point, &spectra);
    keep_within(point, study->excited);
    for (size_t i = 0; point->request.method != BS_FITTED && i < 2; i++)
        keep_within(point, outer[i].usable);
    (point->request.method == BS_FITTED ? measure_fitted : measure_pairs)(point, study, &spectra,
                                                                          cone);
    bs_spectra_clear(&spectra);
    return true;
}

static void add_channel(struct bs_takes *list, const struct bs_take *take, size_t channel)
{
    list->takes[list->count++] =
        (struct bs_take){.probe = take->probe + channel * take->frames, .frames = take->frames};
}

/* Lists pairs in which the two microphones heard the same sound: side by side, or else where the
 * probe later stood in the other's place. */
static void list_matches(struct bs_point_intensity *point, const struct bs_takes *takes,
                         struct bs_takes *list)
{
    const struct bs_take *match = point->request.match;
    for (size_t i = 0; match && i < 2; i++)
        list->takes[list->count++] = match[i];
    for (size_t i = 0; !match && i < takes->count; i++) {
        double depth_m = takes->takes[i].depth_m + point->spacing_m;
        size_t same = bs_take_from(takes, depth_m);
        if (is_at(takes, same, depth_m)) {
            add_channel(list, &takes->takes[same], 0);
            add_channel(list, &takes->takes[i], point->request.second_channel);
            point->matched_by_scan = true;
        }
    }
}

/* The first two of the list are the pair itself. */
static void measure_matched(struct bs_point_intensity *point, const struct bs_takes *list)
{
    struct bs_spectra spectra = bs_spectra_whole(list, high_hz(point), 0);
    make_room(point, &spectra);
    struct bs_power_spectrum noise =
        bs_noise_between(&list->takes[0], &list->takes[1], spectra.size, list->rate_hz);
    for (size_t bin = 0; bin < point->bins; bin++) {
        const double complex *row = bs_spectra_row(&spectra, bin);
        double noise_pa2 = bs_band_power(&noise, bs_spectra_hz(&spectra, bin), NOISE_OCTAVES);
        double complex first = 0, second = 0;
        for (size_t i = 2; i < list->count; i += 2) {
            first += bs_squared(row[i]);
            second += row[i + 1] * conj(row[i]);
        }
        double complex matching = second != 0 ? first / second : 1;
        point->spacings_m[bin] = point->spacing_m;
        point->values[bin] = between(point, bs_spectra_hz(&spectra, bin),
                                     (struct bs_reading){point->spacing_m / 2, row[0], noise_pa2},
                                     (struct bs_reading){point->spacing_m / 2, row[1] * matching,
                                                         noise_pa2 * bs_squared(matching)});
    }
    free(noise.power);
    bs_spectra_clear(&spectra);
}

static bool measure_at_once(struct bs_point_intensity *point, struct bs_study *study,
                            struct bs_error *error)
{
    size_t index;
    if (!find_take(study, point->request.depth_m, &index, error))
        return false;
    const struct bs_take *take = &study->takes.takes[index];
    point->spacing_m = point->request.spacing_m;
    point->depth_m = take->depth_m + point->spacing_m / 2;
    study->fixed_mic_channel = 0;
    if (study->request.rod_radius_m > 0)
        bs_warnings_add(&study->warnings,
                        "the effect of the probe's rod is not corrected when --second is used");
    struct bs_takes list = {.takes = bs_alloc(2 * study->takes.count + 4, sizeof *take),
                            .rate_hz = study->takes.rate_hz};
    add_channel(&list, take, 0);
    add_channel(&list, take, point->request.second_channel);
    list_matches(point, &study->takes, &list);
    measure_matched(point, &list);
    keep_within(point, study->excited);
    keep_within(point, take->usable);
    free(list.takes);
    return true;
}

bool bs_point_intensity_measure(struct bs_study *study, const struct bs_point_request *request,
                                struct bs_point_intensity *point, struct bs_error *error)
{
    *point = (struct bs_point_intensity){
        .request = *request,
        .air = bs_air_at(study->request.celsius, study->request.humidity_percent),
        .radius_m = request->depth_m == study->request.depth_m ? study->request.radius_m : 0};
    if (point->request.method == BS_TEXTBOOK)
        bs_warnings_add(&study->warnings,
                        "the textbook formula ignores the walls, and can be wrong by a third in a "
                        "narrow bore%s",
                        study->request.radius_m > 0 ? "" : ": give --radius-mm");
    return (request->second_channel ? measure_at_once : measure_in_turn)(point, study, error);
}

void bs_point_intensity_clear(struct bs_point_intensity *point)
{
    free(point->values);
    free(point->spacings_m);
    *point = (struct bs_point_intensity){0};
}
