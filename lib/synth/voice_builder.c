#include "synth/voice_builder.h"

#include "base/memory.h"
#include "base/number.h"
#include "synth/life_analysis.h"
#include "synth/onset.h"

#include <math.h>

enum {
    LEAST_MOMENTS = 2, /* of a level */
};

#define LEVEL_STEP_DB 1.0
/* One level has too few moments to show its noise, so those this near count too. */
#define LIFE_REACH_DB 3.0
/* Nearer than this to the lowest of them, notes are takes of one pitch. */
#define SAME_PITCH_CENTS 60.0
/* A tone is no note this far under the loudest of its own file, or of all the files. */
#define BACKGROUND_DB 45.0
#define FAINT_DB 60.0

struct level {
    long step;
    struct bs_partial_sums sums;
    struct bs_life_sums life;
};

/* By rising step. */
struct levels {
    struct level *each;
    size_t count;
};

struct note {
    struct bs_built_note facts;
    struct levels levels;
    struct bs_voice_attack attack;
};

/* A sound, and what is found in all of it. */
struct recording {
    const struct bs_mono *sound;
    size_t source;
    struct bs_contour contour;
    double background[BS_BREATH_BANDS];
    bool has_rest;
};

struct bs_builder {
    struct bs_contour_settings settings;
    double attack_s;
    struct note *notes;
    size_t count;
};

struct bs_builder *bs_builder_new(const struct bs_contour_settings *settings, double attack_s)
{
    struct bs_builder *builder = bs_alloc(1, sizeof *builder);
    *builder = (struct bs_builder){.settings = *settings, .attack_s = attack_s};
    return builder;
}

void bs_builder_free(struct bs_builder *builder)
{
    for (size_t i = 0; builder && i < builder->count; i++) {
        free(builder->notes[i].levels.each);
        free(builder->notes[i].attack.samples);
    }
    if (builder)
        free(builder->notes);
    free(builder);
}

const struct bs_built_note *bs_builder_note(const struct bs_builder *builder, size_t index)
{
    return index < builder->count ? &builder->notes[index].facts : NULL;
}

static struct level *level_at(struct levels *levels, long step)
{
    for (size_t i = 0; i < levels->count; i++)
        if (levels->each[i].step == step)
            return &levels->each[i];
    size_t at = levels->count++;
    levels->each = bs_resize(levels->each, levels->count, sizeof *levels->each);
    for (; at && levels->each[at - 1].step > step; at--)
        levels->each[at] = levels->each[at - 1];
    levels->each[at] = (struct level){.step = step};
    return &levels->each[at];
}

static long step_of(double rms)
{
    return lround(bs_amplitude_db(rms) / LEVEL_STEP_DB);
}

/* Gives whether the note is one harmonic tone. */
static bool measure_levels(struct note *note, const struct recording *recording,
                           const struct bs_held *held)
{
    const struct bs_contour *contour = &recording->contour;
    struct bs_partials *partials = bs_partials_new(recording->sound, contour, held);
    struct bs_life_sums *lives = bs_life_measure(partials, contour, held, recording->background);
    for (size_t i = held->first; i < held->end; i++) {
        struct level *level = level_at(
            &note->levels, step_of(held->steady ? held->median_rms : contour->points[i].rms));
        bs_partials_add(partials, i, &level->sums);
        bs_life_sums_join(&level->life, &lives[i - held->first]);
    }
    free(lives);
    bs_partials_free(partials);

    /* The end of a decrescendo may sink into the noise. */
    size_t kept = 0, moments = 0;
    for (size_t i = 0; i < note->levels.count; i++) {
        struct bs_note_spectrum spectrum;
        bs_partials_mean(&note->levels.each[i].sums, &spectrum);
        if (!bs_partials_are_one_note(&spectrum))
            continue;
        moments += note->levels.each[i].sums.moments;
        note->facts.softest_rms = kept ? note->facts.softest_rms : spectrum.rms;
        note->facts.loudest_rms = spectrum.rms;
        note->levels.each[kept++] = note->levels.each[i];
    }
    note->levels.count = kept;
    return 3 * moments > held->end - held->first;
}

static void add_note(struct bs_builder *builder, const struct recording *recording,
                     const struct bs_held *held)
{
    struct note note = {.facts = {recording->source, (double)held->first / BS_CONTOUR_RATE_HZ,
                                  (double)held->end / BS_CONTOUR_RATE_HZ, .frequency_hz = held->hz,
                                  .has_rest = recording->has_rest}};
    if (!measure_levels(&note, recording, held)) {
        free(note.levels.each);
        return;
    }
    if (held->tongued)
        note.attack = bs_onset_cut(recording->sound, &recording->contour, held, builder->attack_s);
    builder->notes = bs_resize(builder->notes, builder->count + 1, sizeof *builder->notes);
    builder->notes[builder->count++] = note;
}

bool bs_builder_add(struct bs_builder *builder, const struct bs_mono *sound, size_t source,
                    struct bs_error *error)
{
    struct bs_contour contour = bs_contour_find(sound, &builder->settings);
    struct recording recording = {.sound = sound, .source = source, .contour = contour};
    recording.has_rest = bs_background_measure(sound, &contour, recording.background);
    size_t count = 0, before = builder->count;
    struct bs_held *held = bs_held_find(&contour, &count, error);
    double held_energy = 0, energy = 0, loudest_rms = 0;
    for (size_t i = 0; i < contour.count; i++)
        energy += contour.points[i].hz > 0 ? pow(contour.points[i].rms, 2) : 0;
    for (size_t i = 0; i < count; i++) {
        held_energy += held[i].energy;
        loudest_rms = fmax(loudest_rms, held[i].median_rms);
    }
    bool ok = held && (held_energy > energy / 2 ||
                       bs_fail(error, BS_BAD_DATA,
                               "is a phrase, not held notes: too few of its notes last %g s",
                               BS_HELD_LEAST_S));
    for (size_t i = 0; ok && i < count; i++)
        if (held[i].median_rms * bs_db_amplitude(BACKGROUND_DB) > loudest_rms)
            add_note(builder, &recording, &held[i]);
    free(held);
    bs_contour_clear(&contour);
    return ok && (builder->count > before || bs_fail(error, BS_BAD_DATA, BS_NOT_HARMONIC));
}

static int by_pitch(const void *one, const void *other)
{
    const struct bs_built_note *a = one, *b = other;
    if (a->frequency_hz != b->frequency_hz)
        return a->frequency_hz < b->frequency_hz ? -1 : 1;
    return (a->source > b->source) - (a->source < b->source);
}

static struct bs_life life_near(const struct levels *levels, double rms,
                                const struct bs_life_sums *all)
{
    struct bs_life_sums sums = {0};
    for (size_t i = 0; i < levels->count; i++)
        if ((double)labs(levels->each[i].step - step_of(rms)) * LEVEL_STEP_DB <= LIFE_REACH_DB)
            bs_life_sums_join(&sums, &levels->each[i].life);
    return bs_life_mean(&sums, all);
}

static void add_spectra(struct bs_voice_pitch *pitch, const struct levels *levels,
                        const struct bs_life_sums *all)
{
    size_t left = 0;
    for (size_t i = 0; i < levels->count; i++)
        left += levels->each[i].sums.moments;
    struct bs_partial_sums sums = {0};
    for (size_t i = 0; i < levels->count; i++) {
        bs_partial_sums_join(&sums, &levels->each[i].sums);
        left -= levels->each[i].sums.moments;
        if (left && (sums.moments < LEAST_MOMENTS || left < LEAST_MOMENTS ||
                     pitch->spectrum_count + 1 == BS_VOICE_MOST_LEVELS))
            continue;
        struct bs_note_spectrum mean;
        bs_partials_mean(&sums, &mean);
        struct bs_voice_spectrum spectrum =
            bs_voice_spectrum_make(mean.rms, mean.amplitudes, BS_MOST_PARTIALS);
        /* Two that a file's digits could not tell apart are taken together with the next. */
        bool crowded = false;
        for (size_t j = 0; j < pitch->spectrum_count; j++)
            crowded |= fabs(pitch->spectra[j].rms / mean.rms - 1) < 1e-3;
        if (crowded)
            continue;
        spectrum.life = life_near(levels, mean.rms, all);
        bs_voice_add_spectrum(pitch, &spectrum);
        sums = (struct bs_partial_sums){0};
    }
}

/* From the takes of one pitch. Its attack is the loudest, as Derenyi and Dannenberg's were. */
static void add_pitch(struct bs_voice *voice, struct note *first, struct note *end,
                      const struct bs_life_sums *all)
{
    struct levels levels = {0};
    struct note *attacked = first;
    double octaves = 0, takes = 0;
    for (struct note *note = first; note < end; note++) {
        if (!note->facts.used)
            continue;
        for (size_t i = 0; i < note->levels.count; i++) {
            struct level *level = level_at(&levels, note->levels.each[i].step);
            bs_partial_sums_join(&level->sums, &note->levels.each[i].sums);
            bs_life_sums_join(&level->life, &note->levels.each[i].life);
        }
        if (note->attack.end.rms > attacked->attack.end.rms)
            attacked = note;
        note->facts.pitch = voice->pitch_count;
        octaves += log2(note->facts.frequency_hz);
        takes++;
    }
    struct bs_voice_pitch *pitch = bs_voice_add_pitch(voice, exp2(octaves / takes));
    add_spectra(pitch, &levels, all);
    attacked->facts.gave_attack = attacked->attack.frames > 0;
    if (attacked->facts.gave_attack)
        bs_voice_set_attack(pitch, &attacked->attack);
    free(levels.each);
}

struct bs_voice bs_builder_finish(struct bs_builder *builder)
{
    struct bs_voice voice = {0};
    if (!builder->count)
        return voice;
    struct note *notes = builder->notes, *end = notes + builder->count;
    qsort(notes, builder->count, sizeof *notes, by_pitch);
    double loudest_rms = 0;
    for (struct note *note = notes; note < end; note++)
        loudest_rms = fmax(loudest_rms, note->facts.loudest_rms);
    struct bs_life_sums all = {0};
    for (struct note *note = notes; note < end; note++) {
        note->facts.used = note->facts.loudest_rms * bs_db_amplitude(FAINT_DB) > loudest_rms;
        for (size_t i = 0; note->facts.used && i < note->levels.count; i++)
            bs_life_sums_join(&all, &note->levels.each[i].life);
    }
    for (struct note *first = notes, *next; first < end; first = next) {
        next = first + 1;
        if (!first->facts.used)
            continue;
        while (next < end &&
               next->facts.frequency_hz < first->facts.frequency_hz * exp2(SAME_PITCH_CENTS / 1200))
            next++;
        if (voice.pitch_count < BS_VOICE_MOST_PITCHES)
            add_pitch(&voice, first, next, &all);
        else
            for (struct note *note = first; note < next; note++)
                note->facts.used = false;
    }
    return voice;
}
