/* Each band of each block of time gives a level, from its weakest cells. A histogram counts those
 * levels, and its lowest cluster is the floor. Hum is what a bin always holds above that floor. */
#include "dsp/noise_floor.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

enum {
    BLOCK_FRAMES = 4,
    LEAST_BAND_BINS = 8,
    MOST_BANDS = 48,
    LEVELS = 1200,
    CLUSTER_REACH = 10, /* in levels, to each side */
    LEAST_CLUSTER = 3,
    BARE_BANDS = 4,   /* in a row; in a fade, fewer may agree with the notes by chance */
    CLIFF_BIN = 1300, /* about 15 kHz, above which an MP3 holds nothing */
    RUMBLE_BINS = 2 * LEAST_BAND_BINS,
};

#define LOWEST_DB (-240.0)
#define LEVEL_DB 0.25
#define PINK_STEP 1.3 /* from one band down to the next */
/* The power of a cell of noise is exponential. Cut off at CUT times its mean, it has this mean. */
#define CUT 3.0
#define MEAN_UNDER_CUT 0.8428
#define FADED 0.5        /* a block with less than this share of the usual noise lies in a fade */
#define STEADY 1.4       /* the most by which hum changes over three blocks */
#define DEEPEST_DIP 10.0 /* of hum, where a fade or other sound cancels it */
#define UNTOUCHED 1.2    /* the mean power of a bin that holds only hum, against its least */
#define LEAST_HUM 4.0    /* against the floor */
#define MOST_HUM 0.01    /* of the recording's power; a stronger tone is a note that never ends */
#define LEAST_RISE 1.4   /* of the noise under the notes over the floor, that chance cannot give */
#define QUIET 1e-4       /* of the loudest block's power; a steady sound under this is no note */

struct block {
    double whole, noise; /* sums of power over the bins above the rumble of a room */
    double top_level;
    /* Of its loudest frame, in which a noise gate is open: */
    double amplitude, open_levels[MOST_BANDS];
};

/* Powers over time. */
struct bin {
    double sum, least;
    double steady; /* the least that has lasted for three blocks; 0 if none has */
    double rest;   /* in the loudest steady rest of the last stretch; 0 if it has none */
};

struct bs_noise_floor {
    struct bs_fft *fft;
    double *window, *cells; /* BLOCK_FRAMES for each bin */
    unsigned counts[MOST_BANDS][LEVELS];
    size_t top_band; /* the highest that most recordings fill, and that notes disturb least */
    size_t rests;    /* blocks that hold little but noise */
    /* Of the blocks outside fades: */
    size_t blocks;
    struct bin *bins;
    struct block quietest;
    double under_notes[MOST_BANDS]; /* the levels in the last stretch */
};

size_t bs_noise_floor_size(int rate_hz)
{
    return (size_t)1 << lround(fmin(16, fmax(8, log2(0.085 * rate_hz))));
}

size_t bs_noise_band_end(size_t first_bin, size_t bins)
{
    size_t width = BS_MAX(LEAST_BAND_BINS, first_bin / 4);
    return first_bin + width + width / 2 < bins ? first_bin + width : bins;
}

struct bs_noise_floor *bs_noise_floor_new(struct bs_fft *fft)
{
    struct bs_noise_floor *floor = bs_alloc(1, sizeof *floor);
    floor->fft = fft;
    size_t top_bin = BS_MIN(CLIFF_BIN, 2 * fft->bins / 3);
    for (size_t bin = 0; (bin = bs_noise_band_end(bin, fft->bins)) < top_bin;)
        floor->top_band++;
    floor->cells = bs_alloc(BLOCK_FRAMES * fft->bins, sizeof *floor->cells);
    floor->bins = bs_alloc(fft->bins, sizeof *floor->bins);
    floor->window = bs_alloc(fft->size, sizeof *floor->window);
    /* Its leaks fall by 30 dB an octave, and its energy is 1. */
    for (size_t i = 0; i < fft->size; i++)
        floor->window[i] = pow(sin(M_PI * (double)i / (double)fft->size), 4) /
                           sqrt(35.0 / 128 * (double)fft->size);
    return floor;
}

void bs_noise_floor_free(struct bs_noise_floor *floor)
{
    free(floor->window);
    free(floor->cells);
    free(floor->bins);
    free(floor);
}

/* Comes down from the mean of all the cells, leaving out those that are too strong for noise. */
static double level_of(const double *cells, size_t count, size_t stride)
{
    double level = INFINITY;
    for (size_t kept = count + 1, before = 0; kept != before && 8 * kept > count;) {
        double sum = 0;
        before = kept;
        kept = 0;
        for (size_t i = 0; i < count; i++) {
            bool weak = cells[i * stride] <= CUT * level;
            sum += weak ? cells[i * stride] : 0;
            kept += weak;
        }
        level = sum / (double)kept / MEAN_UNDER_CUT;
    }
    return level;
}

/* Adds the mean power of each bin to `powers`. */
static struct block add_block(struct bs_noise_floor *floor, const float *samples, size_t frames,
                              size_t stride, double *powers)
{
    struct bs_fft *fft = floor->fft;
    double sums[BLOCK_FRAMES] = {0};
    size_t loudest = 0;
    for (size_t frame = 0; frame < frames; frame++, samples += fft->size / 2 * stride) {
        for (size_t i = 0; i < fft->size; i++)
            fft->time[i] = floor->window[i] * samples[i * stride];
        bs_fft_forward(fft);
        for (size_t bin = 0; bin < fft->bins; bin++) {
            floor->cells[bin * frames + frame] = bs_squared(fft->spectrum[bin]);
            powers[bin] += floor->cells[bin * frames + frame] / (double)frames;
            sums[frame] += bin >= RUMBLE_BINS ? floor->cells[bin * frames + frame] : 0;
        }
        loudest = sums[frame] > sums[loudest] ? frame : loudest;
    }
    struct block block = {.amplitude = sqrt(sums[loudest])};
    for (size_t band = 0, first = 0, end; first < fft->bins; band++, first = end) {
        end = bs_noise_band_end(first, fft->bins);
        const double *cells = floor->cells + first * frames;
        block.open_levels[band] = level_of(cells + loudest, end - first, frames);
        double level = level_of(cells, (end - first) * frames, 1);
        double place = round((10 * log10(level) - LOWEST_DB) / LEVEL_DB);
        /* Digital silence is an editor's, and says nothing of the microphone. */
        if (place >= 0)
            floor->counts[band][(size_t)fmin(place, LEVELS - 1)]++;
        if (band == floor->top_band)
            block.top_level = level;
        for (size_t bin = first; first >= RUMBLE_BINS && bin < end; bin++) {
            block.noise += level;
            block.whole += powers[bin];
        }
    }
    floor->rests += 2 * block.noise > block.whole;
    return block;
}

/* Gives how many blocks lie near that level, and moves it to their mean. */
static double gather(const unsigned *counts, double *place)
{
    size_t middle = (size_t)lround(*place);
    double count = 0, sum = 0;
    for (size_t i = middle - BS_MIN(middle, CLUSTER_REACH);
         i <= middle + CLUSTER_REACH && i < LEVELS; i++) {
        count += counts[i];
        sum += counts[i] * (double)i;
    }
    *place = count > 0 ? sum / count : *place;
    return count;
}

/* A short fade passes through each level once, and so makes no cluster. */
static double lowest_cluster(const unsigned *counts)
{
    double most = 0, best = 0;
    for (size_t i = 0; i < LEVELS && most < LEAST_CLUSTER; i++) {
        double place = (double)i, count = counts[i] ? gather(counts, &place) : 0;
        best = count > most ? place : best;
        most = fmax(most, count);
    }
    for (int step = 0; step < 20; step++)
        gather(counts, &best);
    return most > 0 ? pow(10, (LOWEST_DB + best * LEVEL_DB) / 10) : 0;
}

static bool is_steady(double before, double now, double after)
{
    return fmax(now, fmax(before, after)) < STEADY * fmin(now, fmin(before, after));
}

/* `powers` are the block's. If it is `inner`, those of its neighbours lie on both sides. */
static void follow_hum(struct bs_noise_floor *floor, struct block block, const double *powers,
                       bool inner)
{
    size_t count = floor->fft->bins;
    bool first = !floor->blocks++;
    if (first || block.whole < floor->quietest.whole)
        floor->quietest = block;
    for (struct bin *bin = floor->bins; bin < floor->bins + count; bin++, powers++) {
        bin->sum += *powers;
        bin->least = first ? *powers : fmin(*powers, bin->least);
        if (!inner || (bin->steady > 0 && *powers >= bin->steady))
            continue;
        if (is_steady(*(powers - count), *powers, powers[count]))
            bin->steady = *powers;
    }
}

/* A median in which loud blocks count most, since an editor has turned them down least. */
static double level_under_notes(const struct block *blocks, size_t count, size_t band)
{
    double median = INFINITY;
    for (const struct block *tried = blocks; tried < blocks + count; tried++) {
        double level = tried->open_levels[band], balance = 0;
        for (size_t i = 0; i < count; i++)
            balance += (blocks[i].open_levels[band] <= level ? 1 : -1) * blocks[i].amplitude;
        median = balance >= 0 ? fmin(median, level) : median;
    }
    return median;
}

/* Silence that was added and then dithered looks like a rest, but the true rests are louder. */
static void find_loudest_rest(struct bs_noise_floor *floor, const struct block *blocks,
                              size_t count, const double *powers)
{
    size_t bins = floor->fft->bins, found = 0;
    double loudest = 0;
    for (size_t i = 0; i < count; i++)
        loudest = fmax(loudest, blocks[i].whole);
    for (size_t i = 1; i + 1 < count; i++) {
        double whole = blocks[i].whole;
        if (whole < fmax(2 * blocks[i].noise, QUIET * loudest) &&
            is_steady(blocks[i - 1].whole, whole, blocks[i + 1].whole) &&
            (!found || whole > blocks[found].whole))
            found = i;
    }
    for (size_t bin = 0; bin < bins; bin++) {
        const double *at = powers + found * bins + bin;
        floor->bins[bin].rest = found ? (*(at - bins) + *at + at[bins]) / 3 : 0;
    }
}

void bs_noise_floor_add(struct bs_noise_floor *floor, const float *samples, size_t count,
                        size_t stride)
{
    size_t bins = floor->fft->bins, hop = floor->fft->size / 2, frames = BS_MAX(count / hop, 1) - 1;
    if (!frames)
        return;
    size_t length = BS_MIN(frames, BLOCK_FRAMES), block_count = frames / length;
    struct block *blocks = bs_alloc(block_count, sizeof *blocks);
    double *powers = bs_alloc(block_count * bins, sizeof *powers);
    for (size_t i = 0; i < block_count; i++)
        blocks[i] = add_block(floor, samples + i * length * hop * stride, length, stride,
                              powers + i * bins);
    for (size_t band = 0; band < MOST_BANDS; band++)
        floor->under_notes[band] = level_under_notes(blocks, block_count, band);
    find_loudest_rest(floor, blocks, block_count, powers);
    double faded = FADED * lowest_cluster(floor->counts[floor->top_band]);
    for (size_t i = 0; i < block_count; i++) {
        /* A block beside a faded one may hold the cut, and only a part of the hum. */
        size_t before = i - (i > 0), after = i + (i + 1 < block_count);
        double level = fmin(blocks[before].top_level, blocks[after].top_level);
        if (fmin(level, blocks[i].top_level) > faded)
            follow_hum(floor, blocks[i], powers + i * bins, after - before == 2);
    }
    free(blocks);
    free(powers);
}

/* Gives whether there was a rest, which holds little but the noise and this hum. */
static bool find_hum(const struct bs_noise_floor *floor, const double *noise, double *hum)
{
    size_t count = floor->fft->bins;
    double blocks = (double)floor->blocks, whole = 0, all = 0, above_rumble = 0;
    for (size_t i = 0; i < count; i++) {
        const struct bin *bin = &floor->bins[i];
        hum[i] = 0;
        if (fmin(bin->steady, bin->least) > LEAST_HUM * noise[i])
            hum[i] = fmin(bin->steady, DEEPEST_DIP * bin->least) - noise[i];
        whole += bin->sum;
        all += hum[i];
        above_rumble += i >= RUMBLE_BINS ? hum[i] : 0;
    }
    bool is_note = all * blocks > MOST_HUM * whole;
    bool has_rest = floor->rests >= LEAST_CLUSTER ||
                    (!is_note && above_rumble > 0 &&
                     2 * (floor->quietest.noise + above_rumble) > floor->quietest.whole);
    /* With no rest, hum can be told only at frequencies that the notes leave alone. */
    for (size_t i = 0; i < count; i++)
        if (!has_rest &&
            (is_note || floor->bins[i].sum > UNTOUCHED * blocks * floor->bins[i].least))
            hum[i] = 0;
    return has_rest;
}

/* What lies between the harmonics may be the player's breath. That falls steeply with frequency, so
 * only as much is believed as pink noise could explain. */
static void leave_out_breath(double *levels, size_t top_band)
{
    for (size_t band = top_band; band; band--)
        levels[band - 1] = fmin(levels[band - 1], PINK_STEP * levels[band]);
}

/* A fade or a gate turns all bands down alike, while breath leaves the floor bare in some. */
static double rise_under_notes(const struct bs_noise_floor *floor, const double *levels)
{
    double rise = INFINITY;
    for (size_t first = 0; first + BARE_BANDS <= floor->top_band + 1; first++) {
        double product = 1;
        for (size_t band = first; band < first + BARE_BANDS; band++)
            product *= levels[band] > 0 ? floor->under_notes[band] / levels[band] : INFINITY;
        rise = fmin(rise, pow(product, 1.0 / BARE_BANDS));
    }
    return rise;
}

static void fill_bins(const double *levels, double *powers, size_t bins)
{
    for (size_t band = 0, bin = 0; bin < bins; band++)
        for (size_t end = bs_noise_band_end(bin, bins); bin < end; bin++)
            powers[bin] = levels[band];
}

bool bs_noise_floor_powers(const struct bs_noise_floor *floor, double *powers, double *hum,
                           double *most)
{
    size_t bins = floor->fft->bins;
    double levels[MOST_BANDS], under[MOST_BANDS];
    for (size_t band = 0; band < MOST_BANDS; band++)
        levels[band] = lowest_cluster(floor->counts[band]);
    double rise = rise_under_notes(floor, levels);
    fill_bins(levels, powers, bins);
    bool has_rest = find_hum(floor, powers, hum);
    if (!has_rest) {
        leave_out_breath(levels, floor->top_band);
        fill_bins(levels, powers, bins);
    }
    memcpy(under, floor->under_notes, sizeof under);
    leave_out_breath(under, floor->top_band);
    /* Noise of the floor's own colour is no breath, however steeply it falls. */
    double gain = rise > LEAST_RISE && isfinite(rise) ? rise : 1;
    for (size_t band = 0; rise > LEAST_RISE && band < MOST_BANDS; band++)
        levels[band] = fmax(under[band], fmin(gain * levels[band], floor->under_notes[band]));
    fill_bins(levels, most, bins);
    for (size_t bin = 0; bin < bins; bin++) {
        most[bin] = fmax(most[bin], powers[bin]) + gain * hum[bin];
        if (floor->bins[bin].rest > CUT * most[bin])
            most[bin] = floor->bins[bin].rest;
    }
    return has_rest;
}
