#include "synth/voice.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

/* Spectra are interpolated in decibels, where an absent harmonic counts as this. */
static const float floor_amplitude = 1e-5F;
static const float steepest_envelope = 1.2F; /* nepers from one harmonic to the next: 10 dB */

double bs_key_hz(double key)
{
    return 440 * exp2((key - 69) / 12);
}

double bs_hz_key(double frequency_hz)
{
    return 69 + 12 * log2(frequency_hz / 440);
}

void bs_voice_clear(struct bs_voice *voice)
{
    for (size_t i = 0; i < voice->pitch_count; i++) {
        free(voice->pitches[i].spectra);
        free(voice->pitches[i].attack.samples);
    }
    free(voice->pitches);
    *voice = (struct bs_voice){0};
}

void bs_voice_normalise(float amplitudes[BS_VOICE_HARMONICS])
{
    double power = 0;
    for (size_t i = 0; i < BS_VOICE_HARMONICS; i++)
        power += (double)amplitudes[i] * amplitudes[i] / 2;
    double scale = power > 0 ? 1 / sqrt(power) : 0;
    for (size_t i = 0; i < BS_VOICE_HARMONICS; i++)
        amplitudes[i] = (float)(amplitudes[i] * scale);
}

struct bs_voice_spectrum bs_voice_spectrum_make(double rms, const double *amplitudes, size_t count)
{
    struct bs_voice_spectrum spectrum = {.rms = rms};
    for (size_t i = 0; i < count && i < BS_VOICE_HARMONICS; i++)
        spectrum.amplitudes[i] = (float)amplitudes[i];
    bs_voice_normalise(spectrum.amplitudes);
    return spectrum;
}

struct bs_voice_pitch *bs_voice_add_pitch(struct bs_voice *voice, double frequency_hz)
{
    size_t at = voice->pitch_count++;
    voice->pitches = bs_resize(voice->pitches, voice->pitch_count, sizeof *voice->pitches);
    for (; at && voice->pitches[at - 1].frequency_hz > frequency_hz; at--)
        voice->pitches[at] = voice->pitches[at - 1];
    voice->pitches[at] = (struct bs_voice_pitch){.frequency_hz = frequency_hz};
    return &voice->pitches[at];
}

void bs_voice_add_spectrum(struct bs_voice_pitch *pitch, const struct bs_voice_spectrum *spectrum)
{
    size_t at = pitch->spectrum_count++;
    pitch->spectra = bs_resize(pitch->spectra, pitch->spectrum_count, sizeof *pitch->spectra);
    for (; at && pitch->spectra[at - 1].rms > spectrum->rms; at--)
        pitch->spectra[at] = pitch->spectra[at - 1];
    pitch->spectra[at] = *spectrum;
}

void bs_voice_set_attack(struct bs_voice_pitch *pitch, const struct bs_voice_attack *attack)
{
    float *samples = bs_alloc(attack->frames + 1, sizeof *samples);
    if (attack->frames)
        memcpy(samples, attack->samples, attack->frames * sizeof *samples);
    free(pitch->attack.samples);
    pitch->attack = *attack;
    pitch->attack.samples = samples;
}

/* How far `value` is from `low` to `high` on a logarithmic scale, held within 0 to 1. */
static float part_between(double value, double low, double high)
{
    return value <= low ? 0 : value >= high ? 1 : (float)(log(value / low) / log(high / low));
}

/* Adds `weight` times the logarithms of the pitch's amplitudes at that level. */
static void add_level(const struct bs_voice_pitch *pitch, double rms, float weight, float *logs)
{
    const struct bs_voice_spectrum *loud = pitch->spectra;
    while (loud < pitch->spectra + pitch->spectrum_count - 1 && loud->rms < rms)
        loud++;
    const struct bs_voice_spectrum *soft = loud > pitch->spectra ? loud - 1 : loud;
    float part = part_between(rms, soft->rms, loud->rms), floor_log = logf(floor_amplitude);
    for (size_t i = 0; weight > 0 && i < BS_VOICE_HARMONICS; i++) {
        float one = soft->amplitudes[i], other = loud->amplitudes[i];
        logs[i] += weight * (one > 0 || other > 0 ? (1 - part) * logf(one + floor_amplitude) +
                                                        part * logf(other + floor_amplitude)
                                                  : floor_log);
    }
}

/* The bell's part of a spectrum stays where it is when the pitch moves, and the lips' part goes
 * along, so the envelope goes half way. Only the smooth outline is moved, so that a missing
 * harmonic stays missing. */
static void keep_envelope(float *logs, double pitch_ratio)
{
    enum {
        LAST = BS_VOICE_HARMONICS - 1
    };
    float hull[BS_VOICE_HARMONICS], smooth[BS_VOICE_HARMONICS];
    memcpy(hull, logs, sizeof hull);
    for (size_t i = 1; i <= LAST; i++)
        hull[i] = BS_MAX(hull[i], hull[i - 1] - steepest_envelope);
    for (size_t i = LAST; i--;)
        hull[i] = BS_MAX(hull[i], hull[i + 1] - steepest_envelope);
    for (size_t i = 0; i <= LAST; i++)
        smooth[i] = i == 0 || i == LAST ? hull[i] : (hull[i - 1] + 2 * hull[i] + hull[i + 1]) / 4;
    for (size_t i = 0; i <= LAST; i++) {
        double place = BS_MIN(LAST - 1, BS_MAX(0, (double)(i + 1) * pitch_ratio - 1));
        size_t index = (size_t)place;
        float part = (float)(place - (double)index);
        if (logs[i] > logf(2 * floor_amplitude))
            logs[i] += (1 - part) * smooth[index] + part * smooth[index + 1] - smooth[i];
    }
}

struct bs_voice_spectrum bs_voice_look_up(const struct bs_voice *voice, double frequency_hz,
                                          double rms)
{
    const struct bs_voice_pitch *high = voice->pitches;
    while (high < voice->pitches + voice->pitch_count - 1 && high->frequency_hz < frequency_hz)
        high++;
    const struct bs_voice_pitch *low = high > voice->pitches ? high - 1 : high;
    float part = part_between(frequency_hz, low->frequency_hz, high->frequency_hz);
    float logs[BS_VOICE_HARMONICS] = {0};
    add_level(low, rms, 1 - part, logs);
    add_level(high, rms, part, logs);
    if (frequency_hz < low->frequency_hz)
        keep_envelope(logs, sqrt(fmax(0.5, frequency_hz / low->frequency_hz)));
    else if (frequency_hz > high->frequency_hz)
        keep_envelope(logs, sqrt(fmin(2, frequency_hz / high->frequency_hz)));
    struct bs_voice_spectrum spectrum = {.rms = rms};
    float least_log = logf(1.001F * floor_amplitude);
    for (size_t i = 0; i < BS_VOICE_HARMONICS; i++)
        spectrum.amplitudes[i] = logs[i] > least_log ? expf(logs[i]) - floor_amplitude : 0;
    bs_voice_normalise(spectrum.amplitudes);
    return spectrum;
}

const struct bs_voice_attack *bs_voice_nearest_attack(const struct bs_voice *voice,
                                                      double frequency_hz)
{
    const struct bs_voice_attack *nearest = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < voice->pitch_count; i++) {
        double ratio = voice->pitches[i].frequency_hz / frequency_hz;
        if (voice->pitches[i].attack.frames && fmax(ratio, 1 / ratio) < least) {
            least = fmax(ratio, 1 / ratio);
            nearest = &voice->pitches[i].attack;
        }
    }
    return nearest;
}

double bs_voice_loud_rms(const struct bs_voice *voice)
{
    double sum = 0;
    for (size_t i = 0; i < voice->pitch_count; i++)
        sum += log(voice->pitches[i].spectra[voice->pitches[i].spectrum_count - 1].rms);
    return exp(sum / (double)voice->pitch_count);
}
