/* Resonances in noise, against the closed form of a lossy tube. */
#include "tests/unit/unit.h"

#include "base/random.h"
#include "bore/resonance.h"

enum {
    PEAKS = 8,
    TRIALS = 60,
};

struct tube {
    double length_m, radius_m;
};

static double complex tube_impedance(struct tube tube, double hz)
{
    double loss_per_m = 2.96e-5 * sqrt(hz) / tube.radius_m;
    return ctanh(((1 + I) * loss_per_m + I * 2 * M_PI * hz / 343) * tube.length_m);
}

/* Where the tube is so many quarters of a wave long. */
static double quarters_hz(struct tube tube, double quarters)
{
    double slowness = 2 * M_PI / 343, drag = 2.96e-5 / tube.radius_m;
    double root = sqrt(drag * drag + 2 * slowness * quarters * M_PI / tube.length_m) - drag;
    return pow(root / (2 * slowness), 2);
}

static struct tube draw_tube(struct bs_random *random)
{
    return (struct tube){0.6 + 0.9 * bs_random_uniform(random),
                         0.004 + 0.008 * bs_random_uniform(random)};
}

/* The band holds PEAKS peaks, and one minimum fewer. */
static struct bs_impedance sample(struct tube tube, double step_hz)
{
    struct bs_impedance impedance =
        bs_impedance_make((size_t)((quarters_hz(tube, 2 * PEAKS - 0.2) - 10) / step_hz));
    impedance.normalised = true;
    for (size_t i = 0; i < impedance.count; i++) {
        impedance.frequencies_hz[i] = 10 + step_hz * (double)i;
        impedance.values[i] = tube_impedance(tube, impedance.frequencies_hz[i]);
    }
    return impedance;
}

static double complex draw_noise(struct bs_random *random)
{
    double real = bs_random_normal(random);
    return real + I * bs_random_normal(random);
}

static bool is_true(struct tube tube, const struct bs_impedance *impedance, bool minima)
{
    struct bs_resonances found = (minima ? bs_minima_find : bs_resonances_find)(impedance, 440);
    bool right = found.count == (size_t)(PEAKS - minima);
    for (size_t i = 0; right && i < found.count; i++)
        right = fabs(bs_cents(found.peaks[i].frequency_hz,
                              quarters_hz(tube, (double)(2 * i + 1 + minima)))) < 30;
    bs_resonances_clear(&found);
    return right;
}

static int count_wrong(void (*spoil)(struct bs_impedance *, struct bs_random *), double step_hz)
{
    struct bs_random random = {7};
    int wrong = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        struct tube tube = draw_tube(&random);
        struct bs_impedance impedance = sample(tube, step_hz);
        spoil(&impedance, &random);
        wrong += !is_true(tube, &impedance, false) || !is_true(tube, &impedance, true);
        bs_impedance_clear(&impedance);
    }
    return wrong;
}

static void add_little(struct bs_impedance *impedance, struct bs_random *random)
{
    for (size_t i = 0; i < impedance->count; i++)
        impedance->values[i] *= 1 + 0.003 * draw_noise(random);
}

/* The mains and its odd harmonics, through a window that spreads each over three frequencies. */
static void add_hum(struct bs_impedance *impedance, struct bs_random *random)
{
    add_little(impedance, random);
    double step_hz = impedance->frequencies_hz[1] - impedance->frequencies_hz[0];
    for (int harmonic = 1; harmonic <= 7; harmonic += 2) {
        double complex *at = impedance->values + lround((50 * harmonic - 10) / step_hz);
        double complex hum = draw_noise(random) / harmonic;
        for (int side = -1; side <= 1; side++)
            at[side] *= 1 + (side ? -hum / 2 : hum);
    }
}

/* Noise that is as strong as the signal at the low end, and is interpolated from every 6th value.
 */
static void add_smooth_rumble(struct bs_impedance *impedance, struct bs_random *random)
{
    double complex knots[4] = {0};
    for (size_t i = 0; i < impedance->count; i++) {
        if (i % 6 == 0) {
            memmove(knots, knots + 1, 3 * sizeof *knots);
            knots[3] = draw_noise(random);
        }
        double t = (double)(i % 6) / 6, s = 1 - t;
        double complex noise = (knots[0] * s * s * s + knots[3] * t * t * t) / 6 +
                               knots[1] * (2.0 / 3 - t * t * (1 - t / 2)) +
                               knots[2] * (2.0 / 3 - s * s * (1 - s / 2));
        impedance->values[i] *= 1 + noise * (0.03 + pow(10 / impedance->frequencies_hz[i], 2));
    }
}

/* The same through a window, which leaves bumps that are several hertz wide. */
static void add_windowed_rumble(struct bs_impedance *impedance, struct bs_random *random)
{
    double complex white[9];
    for (size_t k = 0; k < 9; k++)
        white[k] = draw_noise(random);
    for (size_t i = 0; i < impedance->count; i++) {
        double complex noise = 0;
        for (size_t k = 0; k < 9; k++)
            noise += pow(sin(M_PI * (double)(k + 1) / 10), 2) * white[(i + k) % 9];
        white[i % 9] = draw_noise(random);
        impedance->values[i] *= 1 + noise * 0.4 * pow(14 / impedance->frequencies_hz[i], 2);
    }
}

UNIT_TEST(hum_is_no_resonance)
{
    assert_int_equal(count_wrong(add_hum, 0.5), 0);
    assert_int_equal(count_wrong(add_hum, 1), 0);
}

UNIT_TEST(smooth_noise_is_no_resonance)
{
    assert_int_equal(count_wrong(add_smooth_rumble, 0.1), 0);
    assert_int_equal(count_wrong(add_windowed_rumble, 1), 0);
}

UNIT_TEST(a_peak_of_one_frequency_is_kept)
{
    assert_int_equal(count_wrong(add_little, 8), 0);
}

/* In a bell, radiation leaves the first peak many times sharper than the others. */
UNIT_TEST(a_first_peak_that_is_much_the_sharpest_is_kept)
{
    struct bs_impedance impedance = sample((struct tube){0.3, 0.01}, 1);
    for (size_t i = 0; i < impedance.count; i++) {
        double hz = impedance.frequencies_hz[i];
        impedance.values[i] = ctanh(0.005 + pow(tanh(hz / 700), 4) + I * 2 * M_PI * hz * 0.3 / 343);
    }
    struct bs_resonances found = bs_resonances_find(&impedance, 440);
    assert_int_equal(found.count, PEAKS);
    assert_near(found.peaks[0].frequency_hz, 343 / 1.2, 3);
    bs_resonances_clear(&found);
    bs_impedance_clear(&impedance);
}

/* As a head gives for a trombone, whose mouthpiece has tall, wide peaks far above its notes. */
UNIT_TEST(low_peaks_are_kept_beside_taller_and_wider_ones)
{
    struct bs_impedance impedance = bs_impedance_make(12000);
    for (size_t i = 0; i < impedance.count; i++) {
        double hz = impedance.frequencies_hz[i] = 10 + (double)i;
        impedance.values[i] = hz < 480 ? tube_impedance((struct tube){2.8, 0.007}, hz)
                                       : ctanh(0.01 + I * M_PI * (hz - 480) / 1200) * 0.3;
    }
    struct bs_resonances found = bs_resonances_find(&impedance, 440);
    assert_true(found.count > PEAKS);
    for (size_t i = 0; i < PEAKS; i++)
        assert_near(found.peaks[i].frequency_hz,
                    quarters_hz((struct tube){2.8, 0.007}, (double)(2 * i + 1)), 0.5);
    bs_resonances_clear(&found);
    bs_impedance_clear(&impedance);
}

UNIT_TEST(a_peak_must_stand_above_a_stated_uncertainty)
{
    struct bs_impedance impedance = sample((struct tube){1, 0.001}, 1);
    struct bs_resonances sure = bs_resonances_find(&impedance, 440);
    impedance.uncertainties = calloc(impedance.count, sizeof *impedance.uncertainties);
    for (size_t i = 0; impedance.uncertainties && i < impedance.count; i++)
        impedance.uncertainties[i] = impedance.frequencies_hz[i] > 500 ? 0.5 : 0.01;
    struct bs_resonances unsure = bs_resonances_find(&impedance, 440);
    assert_int_equal(sure.count, PEAKS);
    assert_int_equal(unsure.count, 3);
    bs_resonances_clear(&sure);
    bs_resonances_clear(&unsure);
    bs_impedance_clear(&impedance);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hum_is_no_resonance),
        cmocka_unit_test(smooth_noise_is_no_resonance),
        cmocka_unit_test(a_peak_of_one_frequency_is_kept),
        cmocka_unit_test(a_first_peak_that_is_much_the_sharpest_is_kept),
        cmocka_unit_test(low_peaks_are_kept_beside_taller_and_wider_ones),
        cmocka_unit_test(a_peak_must_stand_above_a_stated_uncertainty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
