#include "synth/held_notes.h"

#include "base/memory.h"
#include "base/number.h"
#include "numeric/fitting.h"

#include <math.h>

/* In points of the contour. */
enum {
    VIBRATO_REACH = 9,
    ONSET_REACH = 15, /* a pitch may settle this long after its onset */
    SETTLING = 5,
    LONGEST_RISE = 25, /* past this it is a crescendo */
    RELEASE = 15,
    BEFORE_RELEASE = 50,
    LATELY = 10,
    PLATEAU = 30,
    OVERSHOOT = 50,
    LEAST_SUSTAIN = 5,
};

#define WIDEST_VIBRATO_SEMITONES 1.8
#define HOLD_SEMITONES 0.5
/* Each over the time of its name. */
#define SETTLING_DB 1.5
#define RELEASE_DB 5.0
#define PLATEAU_DB 3.0
/* A release is this many times as steep as any decrescendo before it. */
#define RELEASE_STEEPNESS 4.0
#define KNEE_STEEPNESS 2.5
#define ECHO_DB 10.0
#define STEADY_DB 7.0 /* but for the softest and the loudest twentieth */

static double semitones(double hz)
{
    return 12 * log2(hz);
}

static double level_db(const struct bs_contour *contour, size_t point, size_t end)
{
    return point < end ? bs_amplitude_db(contour->points[point].rms) : BS_FLOOR_DB;
}

/* The pitch with its vibrato averaged out. */
static double centre_semitones(const struct bs_contour *contour, size_t point)
{
    double own = semitones(contour->points[point].hz), sum = 0, count = 0;
    for (size_t i = point - BS_MIN(point, VIBRATO_REACH);
         i <= point + VIBRATO_REACH && i < contour->count; i++) {
        double other = contour->points[i].hz > 0 ? semitones(contour->points[i].hz) : INFINITY;
        if (fabs(other - own) < WIDEST_VIBRATO_SEMITONES) {
            sum += other;
            count++;
        }
    }
    return sum / count;
}

static size_t find_run_end(const struct bs_contour *contour, size_t start)
{
    double mean = centre_semitones(contour, start);
    size_t end = start + 1;
    for (; end < contour->count && contour->points[end].hz > 0 && !contour->points[end].tongued;
         end++) {
        double away = centre_semitones(contour, end) - mean;
        if (fabs(away) > HOLD_SEMITONES)
            break;
        mean += away / (double)(end - start + 1);
    }
    return end;
}

/* Where the level turns sharply down for good. What follows is the room's, and no soft note. */
static size_t find_release(const struct bs_contour *contour, size_t first, size_t end)
{
    size_t falling = end;
    while (falling > first && level_db(contour, falling - 1, end) - PLATEAU_DB >
                                  level_db(contour, falling - 1 + PLATEAU, end))
        falling--;
    for (size_t i = BS_MAX(falling, first + LEAST_SUSTAIN); i < end; i++) {
        size_t back = BS_MIN(i - first, BEFORE_RELEASE);
        double here_db = level_db(contour, i, end);
        double drop_db = here_db - level_db(contour, i + RELEASE, end);
        double slope_db = fmax(0, level_db(contour, i - back, end) - here_db) / (double)back;
        if (drop_db < RELEASE_DB || drop_db < RELEASE_STEEPNESS * slope_db * RELEASE)
            continue;
        /* A fade that is straight in amplitude grows ever steeper in decibels, up to its end. */
        back = BS_MIN(back, LATELY);
        slope_db = fmax(slope_db, (level_db(contour, i - back, end) - here_db) / (double)back);
        size_t knee = i;
        while (knee < end && level_db(contour, knee, end) >
                                 here_db - KNEE_STEEPNESS * slope_db * (double)(knee - i) - 1)
            knee++;
        return knee - 3; /* so that no window of analysis reaches far past it */
    }
    return end;
}

static bool describe(const struct bs_contour *contour, size_t start, size_t end,
                     struct bs_held *note)
{
    *note = (struct bs_held){.first = start + SETTLING};
    for (size_t i = start - BS_MIN(start, ONSET_REACH); i <= start; i++)
        if (contour->points[i].tongued) {
            note->tongued = true;
            note->onset = i;
        }
    size_t latest = start + BS_MIN(LONGEST_RISE, (end - start) / 2);
    while (note->first < latest && level_db(contour, note->first + SETTLING, end) >
                                       level_db(contour, note->first, end) + SETTLING_DB)
        note->first++;
    note->end = find_release(contour, note->first, end);
    if (note->end < note->first + LEAST_SUSTAIN)
        return false;
    for (size_t i = start; i < end; i++)
        note->energy += pow(contour->points[i].rms, 2);
    size_t count = note->end - note->first;
    double *values = bs_alloc(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = centre_semitones(contour, note->first + i);
    note->hz = exp2(bs_median(values, count) / 12);
    for (size_t i = 0; i < count; i++)
        values[i] = contour->points[note->first + i].rms;
    note->median_rms = bs_median(values, count); /* which sorts them */
    note->steady = values[count - 1 - count / 20] < values[count / 20] * bs_db_amplitude(STEADY_DB);
    if (note->steady)
        note->first += BS_MIN(count / 8, OVERSHOOT);
    free(values);
    return true;
}

/* A slurred note is near the level of the one before; a stretch of its echo is not. */
static bool is_echo(const struct bs_contour *contour, const struct bs_held *before,
                    const struct bs_held *note)
{
    return !note->tongued && fabs(semitones(note->hz / before->hz)) < HOLD_SEMITONES &&
           level_db(contour, note->first, note->end) <
               level_db(contour, before->end - 1, before->end) - ECHO_DB;
}

static void explain_none(const struct bs_contour *contour, struct bs_error *error)
{
    bool sounds = false, pitched = false;
    for (size_t i = 0; i < contour->count; i++) {
        sounds |= contour->points[i].rms > 0;
        pitched |= contour->points[i].hz > 0;
    }
    if (pitched)
        bs_error_set(error, BS_BAD_DATA, "has no pitch that is held for %g s", BS_HELD_LEAST_S);
    else
        bs_error_set(error, BS_BAD_DATA, sounds ? "has no pitch" : "is silent");
}

struct bs_held *bs_held_find(const struct bs_contour *contour, size_t *count,
                             struct bs_error *error)
{
    size_t least = (size_t)(BS_HELD_LEAST_S * BS_CONTOUR_RATE_HZ);
    struct bs_held *notes = bs_alloc(contour->count / least + 1, sizeof *notes);
    *count = 0;
    for (size_t start = 0, end = 0; start < contour->count; start = end) {
        end = contour->points[start].hz > 0 ? find_run_end(contour, start) : start + 1;
        struct bs_held *note = &notes[*count];
        if (end - start >= least && describe(contour, start, end, note) &&
            !(*count && is_echo(contour, note - 1, note)))
            ++*count;
    }
    if (*count)
        return notes;
    free(notes);
    explain_none(contour, error);
    return NULL;
}
