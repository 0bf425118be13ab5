#include "tests/unit/unit.h"

#include "base/memory.h"
#include "base/number.h"
#include "clients/rig/chain.h"

#include <complex.h>

enum {
    FRAMES = 9600,
    RATE_HZ = 48000
};

static const struct chain_settings clean = {
    .latency_frames = 128, .crosstalk_db = BS_FLOOR_DB, .noise_db = BS_FLOOR_DB};

static struct response *new_response(const char *instrument, double rate_hz)
{
    struct bs_error error;
    struct response *response = response_new(instrument, 20, rate_hz, &error);
    unit_require(response, "%s", error.message);
    return response;
}

static double complex spectrum_at(const float *samples, size_t count, double cycles_per_frame)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += samples[i] * cexp(-2 * M_PI * I * cycles_per_frame * (double)i);
    return sum;
}

static double complex response_gain(struct response *response, double position_mm,
                                    double cycles_per_frame)
{
    return spectrum_at(response_at(response, position_mm, 0), response_taps(response),
                       cycles_per_frame);
}

/* What the probe of a wire hears of a sine, in calls of an awkward length. */
static void play_sine(struct chain_settings settings, double amplitude, double frequency_hz,
                      float *heard)
{
    static float sine[FRAMES];
    for (int i = 0; i < FRAMES; i++)
        sine[i] = (float)(amplitude * sin(2 * M_PI * frequency_hz * i / RATE_HZ));
    struct response *response = new_response("wire", RATE_HZ);
    struct chain *chain = chain_new(&settings, response, RATE_HZ);
    struct bs_partitioned_kernel *kernel = chain_new_kernel(chain, response, 0);
    chain_place_probe(chain, kernel);
    for (size_t done = 0; done < FRAMES; done += 75)
        chain_process(chain, sine + done, NULL, (float *[CHAIN_OUTPUTS]){heard + done}, 75);
    chain_free(chain);
    bs_partitioned_kernel_free(kernel);
    response_free(response);
}

static double settled_level_db(const float *heard, double frequency_hz)
{
    return bs_amplitude_db(
        4.0 / FRAMES * cabs(spectrum_at(heard + FRAMES / 2, FRAMES / 2, frequency_hz / RATE_HZ)));
}

UNIT_TEST(harmonics_have_their_stated_level_and_do_not_alias)
{
    static float heard[FRAMES];
    struct chain_settings settings = clean;
    settings.h2_percent = 1;
    settings.h3_percent = 0.1;
    for (int frequency_hz = 100; frequency_hz <= 6000; frequency_hz += 1180) {
        play_sine(settings, bs_db_amplitude(-12), frequency_hz, heard);
        assert_near(settled_level_db(heard, 2 * frequency_hz), -12 - 40, 0.01);
        assert_near(settled_level_db(heard, 3 * frequency_hz), -12 - 60, 0.01);
    }
    play_sine(settings, bs_db_amplitude(-12), 13000, heard);
    assert_below(settled_level_db(heard, RATE_HZ - 2 * 13000), -135);
    assert_below(settled_level_db(heard, RATE_HZ - 3 * 13000), -135);
}

UNIT_TEST(noise_is_white_and_follows_its_seed)
{
    static float first[FRAMES], again[FRAMES];
    struct chain_settings settings = clean;
    settings.noise_db = -20;
    play_sine(settings, 0, 0, first);
    for (size_t lag = 0; lag < 20; lag++) {
        double sum = 0;
        for (size_t i = lag; i < FRAMES; i++)
            sum += first[i] * first[i - lag];
        assert_near(sum / FRAMES, lag ? 0 : 0.01, 5e-4);
    }
    play_sine(settings, 0, 0, again);
    assert_memory_equal(first, again, sizeof first);
    settings.seed++;
    play_sine(settings, 0, 0, again);
    assert_memory_not_equal(first, again, sizeof first);
}

UNIT_TEST(sound_takes_its_travel_time_and_nothing_comes_before)
{
    static const double rates_hz[] = {16000, 44100, 96000};
    for (size_t rate = 0; rate < BS_COUNT(rates_hz); rate++) {
        struct response *response = new_response("trumpet", rates_hz[rate]);
        double frames_per_mm = rates_hz[rate] / 343370;
        for (int position_mm = -1000; position_mm <= 1400; position_mm += 200) {
            const float *taps = response_at(response, position_mm, 0);
            size_t count = response_taps(response), peak = 0;
            for (size_t i = 0; i < count; i++)
                peak = fabsf(taps[i]) > fabsf(taps[peak]) ? i : peak;
            double arrival = RESPONSE_LEAD_FRAMES + (1500 - position_mm) * frames_per_mm;
            assert_near(peak, arrival, 1 + 1e-4 * rates_hz[rate]);
            for (size_t i = 0; i < count; i++)
                if ((double)i < arrival - 40 || i > count - 100)
                    assert_below(fabsf(taps[i] / taps[peak]), 1e-4);
        }
        /* Far from the bell, a step of 5 mm is a pure delay, of a fraction of a sample. */
        double complex step =
            response_gain(response, -1000, 0.1) / response_gain(response, -995, 0.1);
        assert_near(carg(step) / (-2 * M_PI * 0.1), 5 * frames_per_mm, 0.005);
        assert_near(cabs(step), 0.995, 0.001);
        response_free(response);
    }
}

UNIT_TEST(the_strongest_resonance_leaves_headroom)
{
    struct response *response = new_response("trumpet", 8000);
    double strongest = 0;
    for (int position_mm = 0; position_mm <= 1400; position_mm += 50)
        for (int frequency_hz = 100; frequency_hz < 2000; frequency_hz += 10)
            strongest =
                fmax(strongest, cabs(response_gain(response, position_mm, frequency_hz / 8000.0)));
    assert_near(bs_amplitude_db(strongest), 8, 0.5);
    response_free(response);
}

UNIT_TEST(commands_are_read_whole_or_refused)
{
    struct command command;
    struct bs_error error;
    assert_true(command_parse(" stage \t alarm  at -12.5 ", &command, &error));
    assert_int_equal(command.kind, COMMAND_STAGE_ALARM);
    assert_int_equal(command.moment, COMMAND_AT_POSITION);
    assert_near(command.value, -12.5, 0);
    static const char *const wrong[] = {
        "",         "slammed",    "slam at",   "slam at 1 2",
        "move",     "move nan",   "mute",      "latency 200.5",
        "gain 1e3", "noise 1",    "stage",     "position 5",
        "xrun now", "slam\nslam", "move 5 mm", "stage mute during-sound",
    };
    for (size_t i = 0; i < BS_COUNT(wrong); i++)
        unit_require(!command_parse(wrong[i], &command, &error), "'%s' passes", wrong[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(harmonics_have_their_stated_level_and_do_not_alias),
        cmocka_unit_test(noise_is_white_and_follows_its_seed),
        cmocka_unit_test(sound_takes_its_travel_time_and_nothing_comes_before),
        cmocka_unit_test(the_strongest_resonance_leaves_headroom),
        cmocka_unit_test(commands_are_read_whole_or_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
