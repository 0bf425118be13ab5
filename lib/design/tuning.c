#include "design/tuning_parts.h"

#include "base/memory.h"
#include "dsp/notes.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define FARTHEST_SEMITONES 1.2 /* a resonance farther from its note than this is another note */
#define FARTHEST_PARTIAL_SEMITONES 2.0 /* the same, where its place in a series is known */
#define BRASS_PEDAL_CENTS (-200.0)
enum {
    WOODWIND_RESONANCES = 2,
    HIGHEST_REGISTER = 6,
};

double bs_tuning_key(const struct bs_tuning_work *work, double frequency_hz)
{
    return 69 + bs_cents(frequency_hz, work->request->a4_hz) / 100;
}

struct bs_tuned_note *bs_tuning_add_note(struct bs_tuning_work *work, size_t fingering,
                                         int resonance, double frequency_hz, int key)
{
    struct bs_tuning_grid *grid = work->grid;
    double sounded = bs_tuning_key(work, frequency_hz);
    grid->notes = bs_resize(grid->notes, grid->note_count + 1, sizeof *grid->notes);
    struct bs_tuned_note *note = &grid->notes[grid->note_count++];
    bool near = fabs(sounded - key) <= FARTHEST_PARTIAL_SEMITONES;
    *note = (struct bs_tuned_note){fingering,       resonance,
                                   frequency_hz,    near ? key : (int)lround(sounded),
                                   .astray = !near, .usual = near};
    return note;
}

/* The key that a name such as "Eb4" or "F#5_alt" sounds; false for any other name. */
static bool key_of_name(const struct bs_tuning_work *work, const char *name, int *key)
{
    char note[8] = {(char)toupper((unsigned char)*name)};
    const char *rest = name + (*name != '\0');
    size_t sharp = !strncmp(rest, "_sharp", 6) ? 6 : *rest == '#' || *rest == 's';
    if (sharp || *rest == 'b')
        note[1] = sharp ? '#' : 'b';
    rest += sharp ? sharp : *rest == 'b';
    if (!isdigit((unsigned char)rest[0]) || isdigit((unsigned char)rest[1]))
        return false;
    note[strlen(note)] = *rest;
    if (!bs_note_parse(note, key))
        return false;
    *key += 69 - work->set->network.transposition;
    return true;
}

/* A fingering that is named after a note plays the resonance nearest to that. Others play their
 * first. Gives false if the name fits no resonance. */
static bool list_woodwind(struct bs_tuning_work *work, size_t fingering)
{
    const struct bs_resonances *found = &work->rows[fingering].found;
    int key = 0;
    bool named = key_of_name(work, work->set->names[fingering], &key), fits = false;
    size_t usual = 0;
    double least = FARTHEST_SEMITONES;
    for (size_t i = 0; named && i < BS_MIN(found->count, HIGHEST_REGISTER); i++) {
        double distance = fabs(bs_tuning_key(work, found->peaks[i].frequency_hz) - key);
        if (distance <= least) {
            least = distance;
            usual = i;
            fits = true;
        }
    }
    size_t highest = work->request->highest_resonance ? (size_t)work->request->highest_resonance
                                                      : WOODWIND_RESONANCES;
    for (size_t i = 0; i < BS_MIN(found->count, BS_MAX(highest, usual + 1)); i++) {
        double hz = found->peaks[i].frequency_hz;
        bs_tuning_add_note(work, fingering, (int)i + 1, hz,
                           fits && i == usual ? key : (int)lround(bs_tuning_key(work, hz)))
            ->usual = i == usual;
    }
    return fits || !named;
}

static void list_woodwinds(struct bs_tuning_work *work)
{
    size_t misfits = 0, first = 0;
    for (size_t i = 0; i < work->set->count; i++)
        if (!list_woodwind(work, i) && misfits++ == 0)
            first = i;
    if (misfits)
        bs_warnings_add(work->warnings,
                        "no resonance is near the note that the fingering '%s' names. Fingerings "
                        "with this problem: %zu. The first resonance of each is shown; check "
                        "--transposition and --family",
                        work->set->names[first], misfits);
}

/* The first resonance of a brass instrument lies far below its series. */
static enum bs_family guess_family(const struct bs_tuning_work *work)
{
    const struct bs_network *network = &work->set->network;
    bool holes = false, valves = bs_tuning_names_valves(work->set);
    for (size_t i = 0; i < network->branches.count; i++)
        *(network->branches.items[i].kind == BS_HOLE ? &holes : &valves) = true;
    const struct bs_resonances *found = &work->rows->found;
    if (valves ||
        (!holes && found->count >= 3 && !found->odd_only &&
         (found->peaks->harmonic > 1 || found->peaks->harmonic_cents < BRASS_PEDAL_CENTS)))
        return BS_BRASS;
    bs_warnings_add(work->warnings, "this is taken as a reed instrument, which plays at the "
                                    "maxima; if it is not, give --family");
    return BS_REED;
}

/* A note that was changed a lot is still the same note. */
static void keep_notes(struct bs_tuning_work *work)
{
    const struct bs_tuning_request *request = work->request;
    for (size_t i = 0; request->before && i < work->grid->note_count; i++) {
        struct bs_tuned_note *note = &work->grid->notes[i];
        const struct bs_tuned_note *old =
            bs_tuning_grid_note(request->before, request->before_set,
                                work->set->names[note->fingering], note->resonance);
        if (old && !old->astray &&
            fabs(bs_tuning_key(work, note->frequency_hz) - old->key) <= FARTHEST_SEMITONES) {
            note->key = old->key;
            note->usual = old->usual;
        }
    }
}

static void name_notes(struct bs_tuning_work *work)
{
    int shift = work->request->written ? work->set->network.transposition : 0;
    for (size_t i = 0; i < work->grid->note_count; i++) {
        struct bs_tuned_note *note = &work->grid->notes[i];
        struct bs_resonance named = {.frequency_hz =
                                         BS_USUAL_A4_HZ * exp2((note->key + shift - 69) / 12.0)};
        bs_resonance_name(&named, BS_USUAL_A4_HZ);
        memcpy(note->name, named.note, sizeof note->name);
        note->cents = note->tuned_cents =
            100 * (bs_tuning_key(work, note->frequency_hz) - note->key);
    }
}

bool bs_tuning_is_low(const struct bs_tuning_grid *grid, const struct bs_tuned_note *note)
{
    return grid->family == BS_BRASS && note->resonance <= 2;
}

static void sum_up(struct bs_tuning_grid *grid)
{
    double count = 0, sum = 0, squares = 0, tuned_squares = 0;
    for (const struct bs_tuned_note *note = grid->notes; note < grid->notes + grid->note_count;
         note++) {
        if (!note->usual || isnan(note->cents) || bs_tuning_is_low(grid, note))
            continue;
        count++;
        sum += note->cents;
        squares += note->cents * note->cents;
        tuned_squares += note->tuned_cents * note->tuned_cents;
    }
    grid->mean_cents = count > 0 ? sum / count : NAN;
    grid->spread_cents =
        count > 0 ? sqrt(fmax(squares / count - pow(grid->mean_cents, 2), 0)) : NAN;
    grid->tuned_rms_cents = count > 0 ? sqrt(tuned_squares / count) : NAN;
}

static bool find_notes(struct bs_tuning_work *work, struct bs_error *error)
{
    struct bs_tuning_grid *grid = work->grid;
    const struct bs_fingered_impedances *set = work->set;
    grid->family = set->network.family || !work->request->before ? set->network.family
                                                                 : work->request->before->family;
    for (size_t i = 0; i < set->count; i++) {
        work->rows[i].found = (grid->family == BS_FLUTE ? bs_minima_find : bs_resonances_find)(
            &set->impedances[i], work->request->a4_hz);
        if (work->rows[i].found.mostly_hidden)
            bs_warnings_add(work->warnings, "the fingering '%s': " BS_MOSTLY_HIDDEN, set->names[i]);
    }
    if (!grid->family)
        grid->family = guess_family(work);
    if (work->request->musician && grid->family != BS_BRASS)
        return bs_fail(error, BS_USAGE,
                       "--played: the model is of lips, which do not play a %s instrument",
                       bs_family_names[grid->family]);
    (grid->family == BS_BRASS ? bs_tuning_list_brass : list_woodwinds)(work);
    for (size_t i = 0, at = 0; grid->note_count && i < set->count; i++) {
        if (at == grid->note_count || grid->notes[at].fingering != i)
            bs_warnings_add(
                work->warnings,
                "the fingering '%s' has too few resonances in its band, and is left out",
                set->names[i]);
        while (at < grid->note_count && grid->notes[at].fingering == i)
            at++;
    }
    return grid->note_count ||
           bs_fail(error, BS_BAD_DATA, "no fingering has enough resonances to find notes by");
}

bool bs_tuning_grid_find(const struct bs_fingered_impedances *set,
                         const struct bs_tuning_request *request, struct bs_tuning_grid *grid,
                         struct bs_warnings *warnings, struct bs_error *error)
{
    *grid = (struct bs_tuning_grid){0};
    struct bs_tuning_work work = {set, request, grid, warnings,
                                  .rows = bs_alloc(set->count, sizeof *work.rows)};
    bool ok = find_notes(&work, error);
    if (ok)
        keep_notes(&work);
    ok = ok && (!request->musician || bs_tuning_play(&work, error));
    if (ok) {
        name_notes(&work);
        bs_tuning_advise(&work);
        sum_up(grid);
    }
    for (size_t i = 0; i < set->count; i++)
        bs_resonances_clear(&work.rows[i].found);
    free(work.rows);
    return ok;
}

void bs_tuning_grid_clear(struct bs_tuning_grid *grid)
{
    free(grid->notes);
    free(grid->advice);
    *grid = (struct bs_tuning_grid){0};
}

const struct bs_tuned_note *bs_tuning_grid_note(const struct bs_tuning_grid *grid,
                                                const struct bs_fingered_impedances *set,
                                                const char *fingering, int resonance)
{
    for (const struct bs_tuned_note *note = grid->notes; note < grid->notes + grid->note_count;
         note++)
        if (note->resonance == resonance && !strcmp(set->names[note->fingering], fingering))
            return note;
    return NULL;
}
