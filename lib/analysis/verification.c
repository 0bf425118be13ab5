#include "analysis/verification.h"

#include "base/memory.h"
#include "base/number.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#define CENTS_PER_NEPER (1200 / M_LN2)
#define MOST_CENTS 5.0
#define RULE_M 0.0005 /* how well a rule is read */
#define END_CORRECTION 0.613
#define MOST_ROD_AREA_SHARE 0.01
#define LEAST_REFLECTION 0.3
#define LEAST_SPAN_M 0.07
#define MOST_STEP_M 0.03
#define LEAST_SECONDS 0.04
enum {
    LEAST_TAKES = 8,
    MOST_TAKES = 1000,
    LEAST_RATE_HZ = 8000,
};

struct judging {
    const struct bs_verify_request *request;
    const struct bs_takes *takes;
    struct bs_tube_fit fit;
    struct bs_verification *result;
};

/* How one of the takes' errors changes along the scan. */
struct course {
    double range, largest_step, step_depth_mm;
};

static double gain_db_of(const struct bs_take_error *take)
{
    return take->gain_db;
}

static double delay_us_of(const struct bs_take_error *take)
{
    return 1e6 * take->delay_s;
}

static double offset_mm_of(const struct bs_take_error *take)
{
    return 1000 * take->offset_m;
}

static double misfit_of(const struct bs_take_error *take)
{
    return take->misfit;
}

static struct course follow(const struct judging *judging,
                            double (*error_of)(const struct bs_take_error *))
{
    const struct bs_take_error *takes = judging->fit.takes;
    struct course course = {0};
    double least = error_of(takes), most = least;
    for (size_t i = 1; i < judging->takes->count; i++) {
        double value = error_of(&takes[i]), step = fabs(value - error_of(&takes[i - 1]));
        least = fmin(least, value);
        most = fmax(most, value);
        if (step > course.largest_step)
            course = (struct course){0, step, 1000 * takes[i].depth_m};
    }
    course.range = most - least;
    return course;
}

static const struct bs_take_error *worst(const struct judging *judging,
                                         double (*error_of)(const struct bs_take_error *))
{
    const struct bs_take_error *found = judging->fit.takes;
    for (size_t i = 1; i < judging->takes->count; i++)
        if (fabs(error_of(&judging->fit.takes[i])) > fabs(error_of(found)))
            found = &judging->fit.takes[i];
    return found;
}

static double sounding_length_m(const struct bs_verify_request *request, double length_m)
{
    return length_m + END_CORRECTION * request->radius_m;
}

/* The speed of sound goes nearly as the root of the absolute temperature. */
static double celsius_for(const struct bs_verify_request *request, double speed_ratio)
{
    return (request->celsius + 273.15) * speed_ratio * speed_ratio - 273.15;
}

static void measure(struct judging *judging)
{
    const struct bs_verify_request *request = judging->request;
    const struct bs_tube_fit *fit = &judging->fit;
    double sharp = sounding_length_m(request, request->length_m) /
                   sounding_length_m(request, fit->tube.length_m);
    double most_cents = MOST_CENTS + CENTS_PER_NEPER * RULE_M / request->length_m;
    double radius_mm = 1000 * request->radius_m, rod_mm = 2000 * request->rod_radius_m;
    double rod_room_mm2 = 4 * MOST_ROD_AREA_SHARE * radius_mm * radius_mm;
    double span_mm = 1000 * (judging->result->to_m - judging->result->from_m);
    double most_scale_mm = 0.1 + span_mm * MOST_CENTS / CENTS_PER_NEPER;
    double most_offset_mm = fmax(1, 0.07 * radius_mm); /* the end correction is not exact */
    /* A single bad take is the daemon's to refuse, but it must not pass here either. */
    double misfit = fmax(fit->misfit, worst(judging, misfit_of)->misfit / 5);
    const struct bs_verify_check checks[BS_VERIFY_FIGURES] = {
        [BS_VERIFY_TUNING] = {"tuning_cents", CENTS_PER_NEPER * log(sharp), -most_cents,
                              most_cents},
        [BS_VERIFY_SCALE] = {"travel_error_mm", span_mm * (fit->stage_scale - 1), -most_scale_mm,
                             most_scale_mm},
        [BS_VERIFY_OFFSET] = {"zero_error_mm", 1000 * fit->stage_offset_m, -most_offset_mm,
                              most_offset_mm},
        [BS_VERIFY_POSITION] = {"position_error_mm", offset_mm_of(worst(judging, offset_mm_of)),
                                -0.5, 0.5},
        [BS_VERIFY_GAIN] = {"gain_range_db", follow(judging, gain_db_of).range, 0, 0.2},
        [BS_VERIFY_TIMING] = {"timing_range_us", follow(judging, delay_us_of).range, 0, 3},
        /* A thick rim radiates more, and so reads high. */
        [BS_VERIFY_RADIUS] = {"radius_mm", 1000 * fit->tube.radius_m, 0.95 * radius_mm - 0.1,
                              1.07 * radius_mm + 0.1},
        [BS_VERIFY_ROD] = {"probe_diameter_mm", 2000 * fit->tube.rod_radius_m,
                           sqrt(fmax(rod_mm * rod_mm - rod_room_mm2, 0)),
                           sqrt(rod_mm * rod_mm + rod_room_mm2)},
        [BS_VERIFY_LOSS] = {"wall_loss_ratio", fit->wall_loss_ratio, 0.7, 1.4},
        [BS_VERIFY_MISFIT] = {"misfit_db", bs_amplitude_db(misfit), BS_FLOOR_DB, -40},
    };
    for (size_t i = 0; i < BS_VERIFY_FIGURES; i++)
        judging->result->checks[i] = checks[i];
    judging->result->celsius = celsius_for(request, sharp);
    judging->result->length_m = fit->tube.length_m;
}

static bool fails(const struct judging *judging, enum bs_verify_figure figure)
{
    return !bs_verify_holds(&judging->result->checks[figure]);
}

static double figure_of(const struct judging *judging, enum bs_verify_figure figure)
{
    return judging->result->checks[figure].value;
}

static void blame(struct judging *judging, const char *kind, const char *format, ...) BS_PRINTF(3);
static void blame(struct judging *judging, const char *kind, const char *format, ...)
{
    struct bs_verify_cause *cause = &judging->result->causes[judging->result->cause_count++];
    cause->kind = kind;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause->text, sizeof cause->text, format, arguments);
    va_end(arguments);
}

/* A loudspeaker first pushes the air the way that it is driven. */
static bool starts_negative(const struct bs_take *take)
{
    float threshold = 0.35F * bs_samples_peak(take->probe, take->frames);
    const float *sample = take->probe;
    while (fabsf(*sample) < threshold)
        sample++;
    return *sample < 0;
}

static void blame_polarity(struct judging *judging)
{
    const struct bs_take_error *takes = judging->fit.takes;
    size_t negative = 0;
    for (size_t i = 0; i < judging->takes->count; i++) {
        negative += starts_negative(&judging->takes->takes[i]);
        if (takes[i].inverted) {
            blame(judging, "polarity",
                  "The polarity changes between %g and %g mm. Look for a loose cable, or a switch "
                  "that was touched.",
                  1000 * takes[i - 1].depth_m, 1000 * takes[i].depth_m);
            return;
        }
    }
    if (2 * negative > judging->takes->count)
        blame(judging, "polarity",
              "A positive sample gives a negative pressure. Swap the loudspeaker's two wires.");
}

static void blame_unsteadiness(struct judging *judging)
{
    struct course gain = follow(judging, gain_db_of), delay = follow(judging, delay_us_of);
    if (fails(judging, BS_VERIFY_GAIN) && gain.largest_step > gain.range / 2)
        blame(judging, "gain_step",
              "The gain jumps by %.2f dB at %g mm. Look for a loose contact or an automatic gain.",
              gain.largest_step, gain.step_depth_mm);
    else if (fails(judging, BS_VERIFY_GAIN))
        blame(judging, "gain_drift",
              "The gain drifts by %.2f dB during the scan. Let the amplifier and the loudspeaker "
              "warm up, or play more softly.",
              gain.range);
    if (fails(judging, BS_VERIFY_TIMING) && delay.largest_step > delay.range / 2)
        blame(judging, "timing", "The latency jumps by %.0f us at %g mm. Add a loopback cable.",
              delay.largest_step, delay.step_depth_mm);
    else if (fails(judging, BS_VERIFY_TIMING))
        blame(judging, "timing",
              "The sound's arrival drifts by %.1f us during the scan. Use one sound card for all "
              "of it, and let the tube reach the room's temperature.",
              delay.range);
}

/* Sound measures lengths in units of its speed. So if the tube and the stage seem wrong by the same
 * share, it is the air; otherwise it is one of them. */
static void blame_lengths(struct judging *judging)
{
    const struct bs_verify_request *request = judging->request;
    const struct bs_verification *result = judging->result;
    double tuning_cents = figure_of(judging, BS_VERIFY_TUNING);
    double stage_cents = -CENTS_PER_NEPER * log(judging->fit.stage_scale);
    bool placed = !fails(judging, BS_VERIFY_POSITION), tuning = fails(judging, BS_VERIFY_TUNING);
    bool scale = placed && fails(judging, BS_VERIFY_SCALE);
    double apart_cents = fabs(tuning_cents - stage_cents);
    if (!placed)
        blame(judging, "position",
              "At %g mm the probe is %.1f mm from where the other takes show that it should be. "
              "Look for backlash, lost steps, or a rod that sticks or bends.",
              1000 * worst(judging, offset_mm_of)->depth_m,
              fabs(figure_of(judging, BS_VERIFY_POSITION)));
    if ((tuning || scale) && apart_cents < result->checks[BS_VERIFY_TUNING].most &&
        apart_cents < fmin(fabs(tuning_cents), fabs(stage_cents))) {
        blame(judging, "temperature",
              "By the speed of sound the air is at %.1f C, not %g C. Give --celsius and "
              "--humidity-percent from instruments beside the tube, and do not warm it with your "
              "hands.",
              celsius_for(request, 1 / judging->fit.stage_scale), request->celsius);
        tuning = scale = false;
    }
    const char *unless = tuning && scale ? " That holds only if the temperature is right." : "";
    if (scale)
        blame(judging, "stage_scale",
              "The probe moves %.4f mm for each millimetre that is counted. Divide the stage's "
              "steps per mm ($100) by that.%s",
              judging->fit.stage_scale, unless);
    if (tuning)
        blame(judging, "length",
              "By its sound, the tube is %.1f mm long, not %g mm. Measure it from the rim to the "
              "face that closes it, and fill any cavity in the coupler.%s",
              1000 * result->length_m, 1000 * request->length_m, unless);
    if (placed && fails(judging, BS_VERIFY_OFFSET))
        blame(judging, "stage_offset",
              "The probe is %.1f mm %s than its position says. At position 0, the probe's opening "
              "must be level with the rim.",
              fabs(figure_of(judging, BS_VERIFY_OFFSET)),
              figure_of(judging, BS_VERIFY_OFFSET) > 0 ? "deeper" : "less deep");
}

static void blame_tube(struct judging *judging)
{
    const struct bs_verify_request *request = judging->request;
    if (fails(judging, BS_VERIFY_RADIUS))
        blame(
            judging, "radius",
            "By its sound, the open end has a radius of %.1f mm, not %g mm. Give the inner radius, "
            "not the diameter. The end must have a thin wall, and stand clear of other things.",
            figure_of(judging, BS_VERIFY_RADIUS), 1000 * request->radius_m);
    else if (fails(judging, BS_VERIFY_ROD))
        blame(judging, "rod",
              "By the sound, the probe's rod is %.1f mm across, not %g mm. Give its diameter as "
              "--probe-diameter-mm, here and in every scan.",
              figure_of(judging, BS_VERIFY_ROD), 2000 * request->rod_radius_m);
    if (fails(judging, BS_VERIFY_LOSS))
        blame(judging, "wall_loss",
              "The wall absorbs %.2f times as much sound as theory says. The tube must be hard, "
              "smooth and dry, and hold nothing but the rod.",
              figure_of(judging, BS_VERIFY_LOSS));
}

/* Where the model does not fit, its other figures mean little. */
static void blame_misfit(struct judging *judging)
{
    double misfit_db = figure_of(judging, BS_VERIFY_MISFIT);
    const struct bs_take_error *take = worst(judging, misfit_of);
    if (judging->fit.misfit_is_noise)
        blame(judging, "noise",
              "The takes scatter by %.0f dB, most at %g mm. Find the noise or distortion with "
              "borescan levels, or use a longer sweep.",
              misfit_db, 1000 * take->depth_m);
    else
        blame(judging, "not_plain",
              "The sound differs by %.0f dB from that of any plain tube with an open end, most at "
              "%g mm. Look for a dent, a joint or something in the tube, crosstalk, or a stage "
              "that runs the wrong way.",
              misfit_db, 1000 * take->depth_m);
}

static void find_causes(struct judging *judging)
{
    const struct bs_tube_fit *fit = &judging->fit;
    if (!isnan(fit->leak_depth_m))
        blame(judging, "leak",
              "Air leaks near %.0f mm from the rim (%.0f mm from the loudspeaker). %s",
              1000 * fit->leak_depth_m, 1000 * (fit->tube.length_m - fit->leak_depth_m),
              fit->leak_depth_m > 0.9 * fit->tube.length_m
                  ? "Seal the coupler, and pack its hole with felt."
                  : "Look for a hole or a joint there.");
    if (fails(judging, BS_VERIFY_MISFIT)) {
        blame_misfit(judging);
        return;
    }
    blame_polarity(judging);
    blame_unsteadiness(judging);
    if (fabs(fit->reflection) < LEAST_REFLECTION)
        blame(judging, "coupler",
              "The loudspeaker's end reflects too little for the tube's length to be heard. Close "
              "it with a plate that has a narrow hole.");
    else
        blame_lengths(judging);
    blame_tube(judging);
}

bool bs_verify_check_request(const struct bs_verify_request *request, struct bs_error *error)
{
    double length_mm = bs_round(1000 * request->length_m, 6),
           radius_mm = bs_round(1000 * request->radius_m, 6);
    if (!(length_mm >= BS_VERIFY_LEAST_LENGTH_MM && length_mm <= BS_VERIFY_MOST_LENGTH_MM &&
          radius_mm >= BS_VERIFY_LEAST_RADIUS_MM && radius_mm <= BS_VERIFY_MOST_RADIUS_MM &&
          length_mm >= 12 * radius_mm))
        return bs_fail(error, BS_RANGE,
                       "the tube must be %g to %g mm long, with a radius of %g to %g mm, and 12 "
                       "radii long or more",
                       BS_VERIFY_LEAST_LENGTH_MM, BS_VERIFY_MOST_LENGTH_MM,
                       BS_VERIFY_LEAST_RADIUS_MM, BS_VERIFY_MOST_RADIUS_MM);
    return request->rod_radius_m <= 0.7 * request->radius_m ||
           bs_fail(error, BS_RANGE,
                   "a probe %g mm across needs a wider tube than one of radius %g mm",
                   2000 * request->rod_radius_m, radius_mm);
}

double bs_verify_first_depth_m(const struct bs_verify_request *request)
{
    return 2 * request->radius_m;
}

static bool check_takes(const struct bs_takes *takes, double first_m, struct bs_error *error)
{
    if (takes->count < LEAST_TAKES || takes->count > MOST_TAKES ||
        takes->takes[takes->count - 1].depth_m - takes->takes->depth_m <
            LEAST_SPAN_M - BS_SAME_DEPTH_M)
        return bs_fail(error, BS_BAD_DATA,
                       "needs %d to %d positions deeper than %g mm, over %g mm or more; it has %zu",
                       LEAST_TAKES, MOST_TAKES, 1000 * first_m, 1000 * LEAST_SPAN_M, takes->count);
    for (size_t i = 0; i < takes->count; i++) {
        const struct bs_take *take = &takes->takes[i];
        if (i > 0 && take->depth_m - take[-1].depth_m > MOST_STEP_M + BS_SAME_DEPTH_M)
            return bs_fail(error, BS_BAD_DATA, "has a gap from %g to %g mm; the limit is %g mm",
                           1000 * take[-1].depth_m, 1000 * take->depth_m, 1000 * MOST_STEP_M);
        if (takes->rate_hz < LEAST_RATE_HZ || (double)take->frames < LEAST_SECONDS * takes->rate_hz)
            return bs_fail(error, BS_BAD_DATA, "needs responses of %g ms or more, at %d Hz or more",
                           1000 * LEAST_SECONDS, LEAST_RATE_HZ);
        if (bs_samples_peak(take->probe, take->frames) == 0)
            return bs_fail(error, BS_BAD_DATA, "the probe is silent at %g mm",
                           1000 * take->depth_m);
    }
    return true;
}

bool bs_verify(const struct bs_takes *takes, const struct bs_verify_request *request,
               struct bs_verification *result, struct bs_error *error)
{
    double first_m = bs_verify_first_depth_m(request);
    size_t first = bs_take_from(takes, first_m);
    struct bs_takes inside = {
        .takes = takes->takes + first, .count = takes->count - first, .rate_hz = takes->rate_hz};
    if (!bs_verify_check_request(request, error) || !check_takes(&inside, first_m, error))
        return false;
    struct bs_plain_tube stated = {request->length_m, request->radius_m, request->rod_radius_m,
                                   bs_air_at(request->celsius, request->humidity_percent)};
    struct judging judging = {request, &inside, bs_tube_fit(&inside, &stated), result};
    *result = (struct bs_verification){.from_m = inside.takes->depth_m,
                                       .to_m = inside.takes[inside.count - 1].depth_m,
                                       .low_hz = judging.fit.low_hz,
                                       .high_hz = judging.fit.high_hz,
                                       .positions = inside.count};
    measure(&judging);
    find_causes(&judging);
    result->passed = result->cause_count == 0;
    free(judging.fit.takes);
    return true;
}
