#include "synth/attack.h"

#include "base/memory.h"
#include "synth/spline.h"

enum {
    OVERSAMPLING = 4
};

static const double padding_s = 0.02; /* for the filter to ring in */
static const double edge_s = 0.001;
/* Slowed any more, an attack is a swell that hides the curve's own rise: an octave, out of tune. */
static const double most_stretch = 2.06;

void bs_attack_tools_clear(struct bs_attack_tools *tools)
{
    bs_fft_free(tools->narrow);
    bs_fft_free(tools->wide);
    *tools = (struct bs_attack_tools){0};
}

static void fit_tools(struct bs_attack_tools *tools, const struct bs_voice_attack *recorded)
{
    size_t size = 64;
    while (size < recorded->frames + (size_t)(padding_s * recorded->rate_hz))
        size *= 2;
    if (tools->narrow && tools->narrow->size >= size)
        return;
    bs_attack_tools_clear(tools);
    tools->narrow = bs_fft_new_brief(size);
    tools->wide = bs_fft_new_brief(OVERSAMPLING * size);
}

struct bs_attack bs_attack_make(struct bs_attack_tools *tools, const struct bs_timbre *timbre,
                                double frequency_hz, int rate_hz)
{
    const struct bs_voice_attack *recorded = bs_timbre_attack(timbre, frequency_hz);
    if (!recorded || recorded->frequency_hz > most_stretch * frequency_hz)
        return (struct bs_attack){0};
    fit_tools(tools, recorded);
    struct bs_fft *narrow = tools->narrow, *wide = tools->wide;
    double frames = (double)recorded->frames, edge = edge_s * recorded->rate_hz;
    for (size_t i = 0; i < narrow->size; i++)
        narrow->time[i] = i < recorded->frames
                              ? recorded->samples[i] * bs_fade((double)i, frames, frames - edge)
                              : 0;
    bs_fft_forward(narrow);

    double size = (double)narrow->size, scale = 1 / (size * recorded->end.rms);
    double bin_hz = recorded->rate_hz / size * frequency_hz / recorded->frequency_hz;
    memset(wide->spectrum, 0, wide->bins * sizeof *wide->spectrum);
    for (size_t bin = 0; bin + 1 < narrow->bins; bin++) {
        double hz = (double)bin * bin_hz;
        wide->spectrum[bin] = narrow->spectrum[bin] * scale * bs_band_limit(hz, rate_hz) *
                              bs_timbre_gain(timbre, hz) *
                              bs_spline_emphasis((double)bin / (double)wide->size);
    }
    bs_fft_inverse_unscaled(wide);

    size_t count = OVERSAMPLING * recorded->frames;
    struct bs_attack attack = {
        .recorded = recorded,
        .entries = bs_alloc(count + 5, sizeof *attack.entries),
        .entries_per_cycle = OVERSAMPLING * recorded->rate_hz / recorded->frequency_hz,
        .cycles = frames * recorded->frequency_hz / recorded->rate_hz,
        .highest_hz = frequency_hz * 0.5 / 0.46,
    };
    for (size_t i = 0; i < count; i++)
        attack.entries[i + 1] = (float)(wide->time[i] * bs_fade((double)i, 0, OVERSAMPLING * edge));
    return attack;
}
