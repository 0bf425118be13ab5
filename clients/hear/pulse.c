/* A melody as a band-limited pulse train: an excitation for trying instruments with no player. */
#include "base/memory.h"
#include "base/number.h"
#include "clients/common/sink.h"
#include "dsp/fade.h"
#include "dsp/fft.h"
#include "dsp/notes.h"
#include "formats/sound/sound.h"
#include "proto/json.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    MOST_NOTES = 1000,
    PERIOD_POINTS = 32768, /* so many that straight lines between them add no audible error */
};

static const double attack_s = 0.03, release_s = 0.06, margin_s = 0.25, most_s = 600;
/* Lips close smoothly, so their harmonics fall by about 12 dB an octave above this. */
static const double corner_hz = 900;

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.wav", "the melody", .required = true},
    {"rate-hz", CLI_INTEGER, "R", "the sample rate (48000)", .least = 8000, .most = 384000},
    {"level-db", CLI_NUMBER, "DB", "the peak level in dBFS (-12)", .least = -100, .most = 0},
    {0},
};

struct note {
    double frequency_hz; /* 0 for a rest */
    double seconds;
};

static bool parse_pitch(const char *name, double *frequency_hz)
{
    int semitones = 0;
    if (!bs_note_parse(name, &semitones))
        return false;
    *frequency_hz = 440 * exp2(semitones / 12.0);
    return true;
}

static bool parse_note(const char *operand, struct note *note, struct bs_error *error)
{
    char *name = bs_copy_text(operand), *colon = strchr(name, ':');
    if (colon)
        *colon = '\0';
    *note = (struct note){0};
    bool ok = colon && bs_parse_number(colon + 1, &note->seconds) &&
              (strcmp(name, "rest") == 0 || parse_pitch(name, &note->frequency_hz));
    free(name);
    if (!ok)
        return bs_fail(error, BS_USAGE, "'%s' is not like Bb3:0.5, F#4:1 or rest:0.25", operand);
    return note->seconds >= 0.01 || bs_fail(error, BS_RANGE, "%s: is shorter than 0.01 s", operand);
}

/* Leaves one period of the note in the transform, with a peak of 1. */
static void make_period(struct bs_fft *period, double frequency_hz, int rate_hz)
{
    double top_hz = fmin(10000, 0.45 * rate_hz);
    for (size_t harmonic = 0; harmonic < period->bins; harmonic++) {
        double hz = (double)harmonic * frequency_hz;
        period->spectrum[harmonic] = hz > 0 && hz < top_hz ? 1 / (1 + pow(hz / corner_hz, 2)) : 0;
    }
    bs_fft_inverse(period);
    for (size_t i = period->size; period->time[0] > 0 && i-- > 0;)
        period->time[i] /= period->time[0];
}

static void render(struct bs_fft *period, struct note note, int rate_hz, float *samples,
                   size_t frames)
{
    make_period(period, note.frequency_hz, rate_hz);
    double end_s = (double)frames / rate_hz;
    for (size_t i = 0; i < frames; i++) {
        double time_s = (double)i / rate_hz, place = note.frequency_hz * time_s * PERIOD_POINTS;
        uint64_t before = (uint64_t)place;
        double here = period->time[before % PERIOD_POINTS],
               next = period->time[(before + 1) % PERIOD_POINTS];
        samples[i] =
            (float)((here + (next - here) * (place - (double)before)) *
                    bs_fade(time_s, 0, attack_s) * bs_fade(time_s, end_s, end_s - release_s));
    }
}

static bool run(struct cli *cli, struct bs_error *error)
{
    if (!sink_choose_output(cli, error))
        return false;
    struct note notes[MOST_NOTES] = {0};
    int rate_hz = (int)cli_number(cli, "rate-hz", 48000);
    double total_s = 0;
    for (size_t i = 0; i < cli->operand_count; i++) {
        if (!parse_note(cli->operands[i], &notes[i], error))
            return false;
        total_s += notes[i].seconds;
    }
    if (total_s > most_s)
        return bs_fail(error, BS_RANGE, "the notes last %g s, over the limit of %g s", total_s,
                       most_s);

    struct bs_sound sound =
        bs_sound_make((size_t)lround((total_s + 2 * margin_s) * rate_hz), 1, rate_hz);
    double start_s = margin_s;
    struct bs_fft *period = bs_fft_new_brief(PERIOD_POINTS);
    for (size_t i = 0; i < cli->operand_count; i++) {
        render(period, notes[i], rate_hz, sound.samples + lround(start_s * rate_hz),
               (size_t)(notes[i].seconds * rate_hz));
        start_s += notes[i].seconds;
    }
    bs_fft_free(period);
    float level = (float)bs_db_amplitude(cli_number(cli, "level-db", -12));
    for (size_t i = 0; i < sound.frames; i++)
        sound.samples[i] *= level;
    const char *path = cli_text(cli, "output", "");
    bool ok = bs_sound_write(path, &sound, error);
    if (ok) {
        json_object_set_new(cli->result, "output", bs_json_string(path));
        json_object_set_new(cli->result, "frames", json_integer((json_int_t)sound.frames));
        cli_say(cli, "%s: %g s", path, total_s + 2 * margin_s);
    }
    bs_sound_clear(&sound);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "pulse",
    .operands = "NOTE:SECONDS...",
    .summary = "Writes a melody as a pulse train, to play through instruments.",
    .least_operands = 1,
    .most_operands = MOST_NOTES,
    .options = {options},
    .run = run,
};
