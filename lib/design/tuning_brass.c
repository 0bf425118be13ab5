/* The notes of a brass instrument: a harmonic series, which each fingering lowers by whole
 * semitones. A note is named by what it is meant to be, since some lie over 50 cents from that. */
#include "design/tuning_parts.h"

#include "base/memory.h"
#include "numeric/fitting.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define MISNAMED_SEMITONES 0.9
#define DOUBTFUL_SEMITONES 0.4
#define USUAL_TOP_HZ 1000.0
enum {
    NAMED_VALVES = 4,
    LEAST_TOP_PARTIAL = 8,
    MOST_TOP_PARTIAL = 12,
};

/* A bit for each valve of a name such as "13", "1+3", "f13" or "open"; -1 for any other name. */
static int valves_of_name(const char *name)
{
    if (!strcasecmp(name, "open"))
        return 0;
    name += strchr("fFvV", *name) && *name;
    if (!strcmp(name, "0"))
        return 0;
    int valves = 0;
    for (; *name; name++) {
        int valve = *name - '1';
        if (valve >= 0 && valve < NAMED_VALVES && !(valves >> valve & 1))
            valves |= 1 << valve;
        else if (!strchr("+-", *name))
            return -1;
    }
    return valves ? valves : -1;
}

/* "1", "2", "3" alone may be a trombone's positions. */
bool bs_tuning_names_valves(const struct bs_fingered_impedances *set)
{
    bool telling = false;
    for (size_t i = 0; i < set->count; i++) {
        int valves = valves_of_name(set->names[i]);
        if (valves < 0)
            return false;
        telling |= (valves == 0 && set->count > 1) || (valves & (valves - 1));
    }
    return telling;
}

static bool has_series(const struct bs_tuning_row *row)
{
    return !isnan(row->found.fundamental_hz);
}

/* The fingering with the highest series. */
static size_t find_shortest(const struct bs_tuning_work *work)
{
    size_t shortest = 0;
    for (size_t i = 1; i < work->set->count; i++) {
        const struct bs_tuning_row *row = &work->rows[i], *best = &work->rows[shortest];
        if (has_series(row) && !row->irregular &&
            (!has_series(best) || best->irregular ||
             row->found.fundamental_hz > best->found.fundamental_hz))
            shortest = i;
    }
    return shortest;
}

static void slides_of_network(struct bs_tuning_work *work)
{
    const struct bs_network *network = &work->set->network;
    double added_m[BS_MOST_SLIDES] = {0};
    for (size_t branch = 0; branch < network->branches.count && work->slide_count < BS_MOST_SLIDES;
         branch++) {
        const struct bs_branch *valve = &network->branches.items[branch];
        if (valve->kind != BS_VALVE)
            continue;
        for (size_t i = 0; i < network->fingering_count; i++) {
            double pressed = network->fingerings[i].closed[branch];
            work->rows[i].slides |= (uint32_t)(pressed >= 1) << work->slide_count;
            work->rows[i].irregular |= pressed > 0 && pressed < 1;
        }
        added_m[work->slide_count] = valve->length_m - (valve->rejoin_x_m - valve->x_m);
        memcpy(work->slides[work->slide_count++], valve->label, BS_LABEL_SIZE);
    }
    const struct bs_tuning_row *shortest = &work->rows[find_shortest(work)];
    double open_m = work->set->air.speed_m_s / (2 * shortest->found.fundamental_hz);
    for (size_t slide = 0; slide < work->slide_count; slide++)
        open_m -= shortest->slides >> slide & 1 ? added_m[slide] : 0;
    for (size_t slide = 0; slide < work->slide_count; slide++) {
        double semitones = round(12 * log2(1 + added_m[slide] / open_m));
        for (size_t i = 0; isfinite(semitones) && i < work->set->count; i++)
            work->rows[i].semitones += work->rows[i].slides >> slide & 1 ? (int)semitones : 0;
    }
}

static void slides_of_names(struct bs_tuning_work *work)
{
    static const int semitones[NAMED_VALVES] = {2, 1, 3, 5};
    for (size_t valve = 0; valve < NAMED_VALVES; valve++) {
        snprintf(work->slides[work->slide_count++], BS_LABEL_SIZE, "valve%zu", valve + 1);
        for (size_t i = 0; i < work->set->count; i++) {
            work->rows[i].slides = (uint32_t)valves_of_name(work->set->names[i]);
            work->rows[i].semitones += work->rows[i].slides >> valve & 1 ? semitones[valve] : 0;
        }
    }
}

/* Each fingering but the shortest has a length of its own, as a trombone's positions have. */
static void slides_of_positions(struct bs_tuning_work *work)
{
    /* A position's number says how much lower it is, even if a leak has spoiled its series. */
    size_t first = bs_fingered_first_position(work->set);
    size_t shortest = first < work->set->count ? first : find_shortest(work);
    for (size_t i = 0; i < work->set->count; i++) {
        struct bs_tuning_row *row = &work->rows[i];
        if (i == shortest || !has_series(row))
            continue;
        double lower_cents =
            bs_cents(work->rows[shortest].found.fundamental_hz, row->found.fundamental_hz);
        row->semitones =
            shortest == first ? *work->set->names[i] - '1' : (int)lround(lower_cents / 100);
        if (work->slide_count == BS_MOST_SLIDES)
            continue;
        row->slides = (uint32_t)1 << work->slide_count;
        snprintf(work->slides[work->slide_count++], BS_LABEL_SIZE, "%s%.50s",
                 isdigit((unsigned char)*work->set->names[i]) ? "position" : "",
                 work->set->names[i]);
    }
}

/* The key of the open fundamental, with its fraction: the median of what the partials say. */
static double find_open_key(const struct bs_tuning_work *work)
{
    double *keys = bs_alloc(work->set->count * LEAST_TOP_PARTIAL, sizeof *keys);
    size_t count = 0;
    for (const struct bs_tuning_row *row = work->rows; row < work->rows + work->set->count; row++)
        for (size_t i = 1;
             has_series(row) && !row->irregular && i < BS_MIN(row->found.count, LEAST_TOP_PARTIAL);
             i++) {
            const struct bs_resonance *peak = &row->found.peaks[i];
            keys[count++] =
                bs_tuning_key(work, peak->frequency_hz / peak->harmonic) + row->semitones;
        }
    double key = count ? bs_median(keys, count) : NAN;
    free(keys);
    if (fabs(key - round(key)) > DOUBTFUL_SEMITONES)
        bs_warnings_add(work->warnings,
                        "the instrument lies almost halfway between two keys, so its notes may be "
                        "meant a semitone %s, and the advice for the main slide would then be the "
                        "opposite; check --a4-hz and the air's temperature",
                        key > round(key) ? "higher" : "lower");
    return key;
}

static void list_partials(struct bs_tuning_work *work, size_t fingering, double open_key,
                          int highest)
{
    struct bs_tuning_row *row = &work->rows[fingering];
    double lowered = open_key - bs_tuning_key(work, row->found.fundamental_hz);
    if (!row->irregular && fabs(lowered - row->semitones) > MISNAMED_SEMITONES)
        bs_warnings_add(work->warnings,
                        "the fingering '%s' should sound %d semitones below the shortest, but "
                        "sounds %.1f %s it, so "
                        "its notes are named as they sound; check its name, and look for a leak",
                        work->set->names[fingering], row->semitones, fabs(lowered),
                        lowered < 0 ? "above" : "below");
    if (row->irregular || fabs(lowered - row->semitones) > MISNAMED_SEMITONES) {
        row->semitones = (int)lround(lowered);
        row->irregular = true;
    }
    for (size_t i = 0; i < row->found.count; i++) {
        const struct bs_resonance *peak = &row->found.peaks[i];
        int partial = peak->harmonic;
        if (partial < 2 || partial > highest || (i > 0 && peak[-1].harmonic == partial))
            continue;
        int key = (int)lround(open_key) - row->semitones + (int)lround(12 * log2(partial));
        struct bs_tuned_note *note =
            bs_tuning_add_note(work, fingering, partial, peak->frequency_hz, key);
        /* Players avoid the partials that lie far from the scale. */
        note->usual &= !row->irregular && partial % 7 && partial % 11 && partial % 13;
    }
}

/* Of the ways to take a note, a player uses the one with the least tubing. */
static void choose_usual(struct bs_tuning_work *work)
{
    struct bs_tuned_note *notes = work->grid->notes, *end = notes + work->grid->note_count;
    for (struct bs_tuned_note *note = notes; note < end; note++) {
        for (struct bs_tuned_note *other = note + 1; note->usual && other < end; other++) {
            if (!other->usual || other->key != note->key)
                continue;
            const struct bs_tuning_row *own = &work->rows[note->fingering],
                                       *rival = &work->rows[other->fingering];
            /* The third valve alone is made long, so the first two together come before it. */
            bool loses = own->semitones != rival->semitones
                             ? own->semitones > rival->semitones
                             : own->slides == 4 && rival->slides == 3;
            (loses ? note : other)->usual = false;
        }
    }
}

void bs_tuning_list_brass(struct bs_tuning_work *work)
{
    if (work->set->network.branches.count)
        slides_of_network(work);
    else if (bs_tuning_names_valves(work->set))
        slides_of_names(work);
    else
        slides_of_positions(work);
    double open_key = find_open_key(work);
    if (isnan(open_key))
        return;
    int highest = work->request->highest_resonance;
    if (!highest) {
        double partials = exp2((bs_tuning_key(work, USUAL_TOP_HZ) - round(open_key)) / 12);
        highest = (int)fmin(fmax(partials, LEAST_TOP_PARTIAL), MOST_TOP_PARTIAL);
    }
    for (size_t i = 0; i < work->set->count; i++)
        if (has_series(&work->rows[i]))
            list_partials(work, i, open_key, highest);
    choose_usual(work);
}
