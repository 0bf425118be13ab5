#include "analysis/head_map.h"

#include "base/memory.h"
#include "base/peak.h"

#include <math.h>

#define SAME_LENGTH_M 1e-3
#define NOTABLE_SHIFT_M 3e-3
#define NOTABLE_LENGTH_M 3e-3
#define NOTABLE_LENGTH 0.02
#define NOTABLE_SCALE 0.005 /* as by 3 K */
#define NOTABLE_MISFIT 0.01

enum {
    LEAST_RATE_HZ = 8000,
    MOST_RATE_HZ = 384000,
};

void bs_head_clear(struct bs_head *head)
{
    for (size_t i = 0; i < BS_HEAD_MOST_LOADS; i++) {
        free(head->loads[i].name);
        bs_sound_clear(&head->loads[i].response);
    }
    free(head->microphones);
    *head = (struct bs_head){0};
}

bool bs_head_has_cap(const struct bs_head *head)
{
    bool cap = false;
    for (size_t i = 0; i < head->load_count; i++)
        cap = cap || head->loads[i].listed_length_m == 0;
    return cap;
}

double bs_head_radius_m(const struct bs_head *head)
{
    double radius_m = 0;
    for (size_t i = 0; i < head->load_count; i++)
        if (head->loads[i].radius_m > 0 && (radius_m == 0 || head->loads[i].listed_length_m == 0))
            radius_m = head->loads[i].radius_m;
    return radius_m;
}

size_t bs_head_distinct_lengths(const struct bs_head *head)
{
    size_t count = 0;
    for (size_t i = 0; i < head->load_count; i++) {
        size_t j = 0;
        while (j < i && fabs(head->loads[i].listed_length_m - head->loads[j].listed_length_m) >=
                            SAME_LENGTH_M)
            j++;
        count += j == i;
    }
    return count;
}

bool bs_head_check_size(const struct bs_head_load *load, struct bs_error *error)
{
    if (!(load->listed_length_m >= 0 && load->listed_length_m <= BS_HEAD_MOST_LENGTH_M))
        return bs_fail(error, BS_BAD_DATA, "a length of %g mm is outside 0 to %g mm",
                       1000 * load->listed_length_m, 1000 * BS_HEAD_MOST_LENGTH_M);
    if (!(load->radius_m >= BS_HEAD_LEAST_RADIUS_M && load->radius_m <= BS_HEAD_MOST_RADIUS_M) &&
        !(load->radius_m == 0 && load->listed_length_m == 0))
        return bs_fail(error, BS_BAD_DATA, "a radius of %g mm is outside %g to %g mm",
                       1000 * load->radius_m, 1000 * BS_HEAD_LEAST_RADIUS_M,
                       1000 * BS_HEAD_MOST_RADIUS_M);
    return true;
}

static bool check_load(const struct bs_head_load *load, const struct bs_head_load *first,
                       struct bs_error *error)
{
    const struct bs_sound *sound = &load->response;
    if (sound->channels > BS_HEAD_MOST_MICROPHONES)
        return bs_fail(error, BS_BAD_DATA, "has %zu channels; a head has at most %d microphones",
                       sound->channels, BS_HEAD_MOST_MICROPHONES);
    if (sound->rate_hz < LEAST_RATE_HZ || sound->rate_hz > MOST_RATE_HZ)
        return bs_fail(error, BS_BAD_DATA, "its rate of %d Hz is outside %d to %d", sound->rate_hz,
                       LEAST_RATE_HZ, MOST_RATE_HZ);
    return bs_head_check_size(load, error) && bs_head_check_response(sound, first, error);
}

bool bs_head_check_response(const struct bs_sound *sound, const struct bs_head_load *like,
                            struct bs_error *error)
{
    if (sound->channels != like->response.channels || sound->rate_hz != like->response.rate_hz)
        return bs_fail(error, BS_BAD_DATA, "has %zu channel%s at %d Hz, but %s has %zu at %d Hz",
                       sound->channels, sound->channels == 1 ? "" : "s", sound->rate_hz, like->name,
                       like->response.channels, like->response.rate_hz);
    if (sound->frames < BS_HEAD_LEAST_FRAMES || sound->frames > BS_HEAD_MOST_FRAMES)
        return bs_fail(error, BS_BAD_DATA, "has %zu samples; a head's responses have %d to %d",
                       sound->frames, BS_HEAD_LEAST_FRAMES, BS_HEAD_MOST_FRAMES);
    for (size_t i = 0; i < sound->channels; i++)
        if (!(bs_peak(bs_sound_channel(sound, i), sound->frames) > 0))
            return bs_fail(error, BS_BAD_DATA, "channel %zu is silent", i + 1);
    return true;
}

bool bs_head_check(const struct bs_head *head, struct bs_error *error)
{
    for (size_t i = 0; i < head->load_count; i++) {
        if (!check_load(&head->loads[i], head->loads, error)) {
            bs_error_prefix(error, "%s", head->loads[i].name);
            return false;
        }
    }
    if (!(head->celsius >= BS_AIR_LEAST_CELSIUS && head->celsius <= BS_AIR_MOST_CELSIUS &&
          head->humidity_percent >= 0 && head->humidity_percent <= 100))
        return bs_fail(error, BS_BAD_DATA, "the temperature or the humidity is out of range");
    return bs_head_distinct_lengths(head) >= BS_HEAD_LEAST_LOADS ||
           bs_fail(error, BS_BAD_DATA, "a head needs %d loads of different lengths, and has %zu",
                   BS_HEAD_LEAST_LOADS, bs_head_distinct_lengths(head));
}

/* The low-frequency fit of Kergomard and Garcia (1987). */
double bs_head_step_kg_m4(const struct bs_air *air, double one_m, double other_m)
{
    double narrow_m = fmin(one_m, other_m), ratio = narrow_m / fmax(one_m, other_m);
    double shape =
        0.26164 +
        ratio * (-0.353 + ratio * ratio *
                              (0.0809 + ratio * (0.03816 + ratio * (-0.12386 + ratio * 0.09616))));
    return ratio < 1 ? air->density_kg_m3 / narrow_m * fmax(shape, 0) : 0;
}

double complex bs_head_reflection(const struct head_survey *survey, const struct bs_tube *line,
                                  double frequency_hz, const struct head_tube *tube)
{
    double complex admittance = 0; /* times the line's impedance */
    if (tube->length_m != 0) {
        const struct bs_air *air = &survey->air;
        struct bs_tube own = tube->radius_m == survey->radius_m
                                 ? *line
                                 : bs_tube_at(air, tube->radius_m, frequency_hz);
        double omega = 2 * M_PI * frequency_hz;
        double complex lossless = I * omega / air->speed_m_s;
        double complex propagation =
            lossless + tube->loss_factor * (own.propagation_per_m - lossless);
        double complex echo = cexp(-2 * propagation * tube->length_m);
        double complex step = I * omega * bs_head_step_kg_m4(air, survey->radius_m, tube->radius_m);
        admittance = line->impedance_pa_s_m3 * (1 - echo) *
                     bs_reciprocal(own.impedance_pa_s_m3 * (1 + echo) + step * (1 - echo));
    }
    admittance += line->impedance_pa_s_m3 * tube->leak_m3_pa_s;
    return (1 - admittance) * bs_reciprocal(1 + admittance);
}

/* Without a cap, nothing tells where the tubes begin: adding one length to all only moves the
 * reference plane. A single microphone is usually in a probe that is pushed into each tube, so
 * the plane belongs at that microphone. Gives the shift. */
static double shift_to_microphone(struct bs_head *head, const struct head_survey *survey)
{
    double shift_m = survey->distances_m[0];
    if (bs_head_has_cap(head) || head->loads[0].response.channels > 1 || shift_m < NOTABLE_SHIFT_M)
        return 0;
    for (size_t i = 0; i < head->load_count; i++)
        head->loads[i].length_m += shift_m;
    return shift_m;
}

static void warn_of_lengths(const struct bs_head *head, double shift_m,
                            struct bs_warnings *warnings)
{
    double least = INFINITY, most = 0;
    for (const struct bs_head_load *load = head->loads; load < head->loads + head->load_count;
         load++) {
        double listed_m = load->listed_length_m, length_m = load->length_m - shift_m;
        if (fabs(length_m - listed_m) > fmax(NOTABLE_LENGTH_M, NOTABLE_LENGTH * listed_m))
            bs_warnings_add(
                warnings, "%s fits a length of %.1f mm, not %g mm; check that it is the right tube",
                load->name, 1000 * length_m, 1000 * listed_m);
        least = listed_m > 0 ? fmin(least, length_m / listed_m) : least;
        most = listed_m > 0 ? fmax(most, length_m / listed_m) : most;
    }
    double scale = least > 1 ? least : most < 1 ? most : 1;
    if (fabs(scale - 1) > NOTABLE_SCALE && most - least < fabs(scale - 1))
        bs_warnings_add(warnings,
                        "all tubes fit %.1f %% %s than listed, as if the air was at %.0f C and not "
                        "%g C; check --celsius",
                        100 * fabs(scale - 1), scale > 1 ? "longer" : "shorter",
                        (head->celsius + 273.15) / (scale * scale) - 273.15, head->celsius);
}

static void warn_of_quality(const struct bs_head *head, const struct bs_head_quality *quality,
                            double shift_m, struct bs_warnings *warnings)
{
    if (!quality->lengths_fitted)
        bs_warnings_add(warnings, "three loads cannot check each other, so their lengths are taken "
                                  "as listed and a leak would not be seen; add a fourth");
    if (shift_m > 0)
        bs_warnings_add(warnings,
                        "there is no cap, so impedances refer to the microphone. Measured from "
                        "there, the tubes are %.1f mm longer than listed",
                        1000 * shift_m);
    else if (!bs_head_has_cap(head))
        bs_warnings_add(warnings, "there is no cap, so impedances refer to the place where the "
                                  "tubes start, as estimated from their listed lengths");
    if (quality->misfit > NOTABLE_MISFIT)
        bs_warnings_add(warnings,
                        "the loads agree only within %.1f %%; check their seals and radii, "
                        "and that the gains and the temperature stayed the same",
                        100 * quality->misfit);
    for (size_t i = 0; i < quality->gap_count; i++)
        bs_warnings_add(warnings, "the head is unreliable from %g to %g Hz",
                        quality->gaps[i].low_hz, quality->gaps[i].high_hz);
}

bool bs_head_calibrate(struct bs_head *head, struct bs_head_quality *quality, size_t *culprit,
                       struct bs_warnings *warnings, struct bs_error *error)
{
    struct head_survey survey;
    bs_head_survey_start(&survey, head);
    bool ok = bs_head_fit(&survey, head, culprit, error) && bs_head_survey_assess(&survey, error);
    double shift_m = ok ? shift_to_microphone(head, &survey) : 0;
    ok = ok && (shift_m == 0 || bs_head_survey_assess(&survey, error));
    *quality = survey.quality;
    if (ok) {
        warn_of_lengths(head, shift_m, warnings);
        warn_of_quality(head, quality, shift_m, warnings);
    }
    bs_head_survey_clear(&survey);
    return ok;
}
