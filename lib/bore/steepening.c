#include "bore/steepening.h"

#include "base/memory.h"
#include "bore/brassiness.h"
#include "bore/burgers.h"
#include "dsp/fade.h"
#include "dsp/fft.h"

#include <string.h>

/* The wall takes this much of a wave of 10 kHz from one station to the next, in nepers. */
#define STATION_LOSS 0.25
#define STATION_LOSS_HZ 10000.0
/* Stations stand closer toward the microphone, where a shock's last losses are not made good. */
#define CROWDING 1.6
#define LEAST_STEP 0.1     /* of the radius's logarithm; a smaller step counts as a taper */
#define LEAST_STRETCH 0.02 /* of the whole; a shorter one joins the next */
/* Far below this, the wall's drag rules the air, and would make the wave drift for seconds. */
#define SUBSONIC_HZ 20.0
/* Between stations the wave keeps overtones up to this many times the rate. */
#define TOP_SHARE 1.7
/* A bell gives out so little below this that a recording tells nothing of the wave inside. */
#define LOWEST_HEARD_HZ 50.0
/* The mean cube of a wave's slope, against that of the slope's size, is 1 for a shock. A room
 * scrambles the phases, and gives less than this by chance. */
#define CLEAR_ASYMMETRY 0.75
enum {
    LEAST_STATIONS = 4,
    MOST_STRETCHES = 12,
    MOST_STATIONS = 48,
    BLOCK_BINS = 1024,
};

/* A station uses the first of these that is fine enough for its wave: one with no shocks, with
 * those of a musical note, or with shocks close together. */
static const struct grid {
    size_t oversampling;
    double most_rise;
    double most_overtones; /* the share of the power above three quarters of the rate */
} grids[] = {{3, 1, 1e-7}, {7, INFINITY, 0.05}, {12, INFINITY, 1}};

struct station {
    double x_m, radius_m, radii; /* the last from the entrance */
    double lead_s_pa;            /* by which its stretch of the bore advances a pressure */
    size_t grid;                 /* that its last wave needed, and so the first to try */
    float complex *heard;        /* the microphone's pressure for an outgoing wave made here */
    float complex *onward;       /* the outgoing wave at the next station, for that here */
};

struct bs_steepening {
    struct station stations[MOST_STATIONS + MOST_STRETCHES]; /* in the order of the work */
    size_t count;
    size_t bins, wide_bins; /* up to half the rate, and up to the top of the overtones */
    double step_hz;
    bool backward;
    double complex *direct, *first; /* for the input: the linear output; the first station's wave */
    float complex *wave, *steeper;  /* before and after a station */
    struct bs_burgers *steps[BS_COUNT(grids)]; /* each made when it is first needed */
    /* Only going backward: */
    struct bs_fft *fft;
    double slope_cubes[BS_POLARITY_REVERSED + 1]; /* of the waves, by the polarity they show */
};

/* The wall's loss over one radius of length, in nepers. It delays the phase by as many radians. */
static double wall_loss(const struct bs_air *air, double frequency_hz)
{
    return sqrt(M_PI * frequency_hz * air->viscosity_pa_s / air->density_kg_m3) / air->speed_m_s *
           (1 + (air->heat_ratio - 1) / sqrt(air->prandtl));
}

/* The time by which a pascal of the wave, where the bore has that radius, gains over a stretch. */
static double lead_s_pa(const struct bs_air *air, double radius_m, double radii)
{
    return (air->heat_ratio + 1) / 2 * radius_m * radii /
           (air->density_kg_m3 * pow(air->speed_m_s, 3));
}

static double microphone_x_m(const struct bs_transmission *way)
{
    return way->bore->points[way->bore->count - 1].x_m - way->depth_m;
}

/* The next place at which the outgoing wave changes at once, which no stretch may span: a step or
 * the first open hole. The rim if there is none. */
static double next_break_m(const struct bs_transmission *way, double x_m)
{
    const struct bs_bore_point *at = way->bore->points, *rim = at + way->bore->count - 1;
    while (at < rim && (at->x_m <= x_m || at[1].x_m - at->x_m > at->radius_m / 4 ||
                        fabs(log(at[1].radius_m / at->radius_m)) < LEAST_STEP))
        at++;
    for (size_t i = 0; way->branches && i < way->branches->count; i++) {
        const struct bs_branch *hole = &way->branches->items[i];
        double hole_m = hole->x_m + rim->x_m - way->branches->rim_x_m;
        if (hole->kind == BS_HOLE && hole->closed < 1)
            return hole_m > x_m ? fmin(hole_m, at->x_m) : at->x_m;
    }
    return at->x_m;
}

static void add_stations(struct bs_steepening *steepening, const struct bs_transmission *way,
                         double from_radii, double to_radii, size_t count)
{
    double left = to_radii - from_radii;
    for (size_t i = 1; i <= count; i++) {
        double rest = (to_radii - from_radii) * pow(1 - (double)i / (double)count, CROWDING);
        struct station *station = &steepening->stations[steepening->count++];
        station->radii = to_radii - (left + rest) / 2;
        station->x_m = bs_bore_x_after_radii_m(way->bore, station->radii);
        station->radius_m = bs_bore_radius_m(way->bore, station->x_m);
        station->lead_s_pa = lead_s_pa(&way->air, station->radius_m, left - rest);
        left = rest;
    }
}

/* A mouthpiece is shorter than the waves in it, so its throat does not strengthen them as a long
 * narrow tube would. It counts as a tube as wide as its far end. */
static void place_stations(struct bs_steepening *steepening, const struct bs_transmission *way)
{
    const struct bs_bore *bore = way->bore;
    double rim_m = bore->points[bore->count - 1].x_m, heard_m = microphone_x_m(way);
    double start_m = bs_bore_mouthpiece_end_m(bore), done = bs_bore_radii_to(bore, start_m);
    double whole = bs_bore_radii_to(bore, rim_m) - done;
    double spacing =
        fmax(fmin(STATION_LOSS / wall_loss(&way->air, STATION_LOSS_HZ), whole / LEAST_STATIONS),
             whole / MOST_STATIONS);
    size_t stretches = 0;
    for (double x_m = start_m; x_m < rim_m;) {
        double end_m = stretches + 2 < MOST_STRETCHES ? next_break_m(way, x_m) : rim_m;
        x_m = heard_m > x_m ? fmin(end_m, heard_m) : end_m;
        double radii = bs_bore_radii_to(bore, x_m);
        if (radii - done < LEAST_STRETCH * whole && x_m != heard_m && x_m < rim_m)
            continue;
        add_stations(steepening, way, done, radii,
                     (size_t)fmax(ceil((radii - done) / spacing - 1e-6), 1));
        done = radii;
        stretches++;
    }
    struct station *first = steepening->stations;
    first->lead_s_pa += lead_s_pa(&way->air, first->radius_m,
                                  (start_m - bore->points->x_m) / bs_bore_radius_m(bore, start_m));
}

/* It has died away at half the rate, and 128 samples from an arrival. */
static double band_edge(const struct bs_steepening *steepening, size_t bin)
{
    return erfc(((double)bin / (double)(2 * (steepening->bins - 1)) - 0.477) / 0.0085) / 2;
}

/* How far the linear model carries the wave between stations. Outside the band, plain_way() does.
 */
static double modelled_share(const struct bs_steepening *steepening, size_t bin)
{
    return band_edge(steepening, bin) *
           -expm1(-pow((double)bin * steepening->step_hz / SUBSONIC_HZ, 2));
}

/* For a wave that follows the radius, and that nothing reflects. Going back, it gains no noise. */
static double complex plain_way(const struct bs_air *air, const struct station *from,
                                const struct station *to, double frequency_hz, double loss)
{
    double lost = loss * (to->radii - from->radii);
    double turn = 2 * M_PI * frequency_hz * (to->x_m - from->x_m) / air->speed_m_s + lost;
    return from->radius_m / to->radius_m * cexp(bs_complex(-fmax(lost, 0), -turn));
}

/* Nothing passes where a bore lets so little through that the model overflows. */
static double complex ratio(double complex value, double complex per)
{
    double complex result = value / per;
    return cabs(result) < 1e30 ? result : 0;
}

/* The outgoing and the returning wave at a place, and the characteristic impedance there. */
struct waves {
    double complex out, back, impedance;
};

/* The linear model at some of the frequencies, for a unit of flow into the mouthpiece. */
struct block {
    size_t first, count;
    double frequencies_hz[BLOCK_BINS];
    double complex heard[BLOCK_BINS], impedances[BLOCK_BINS];
    /* At each station, and last at a microphone inside. */
    struct waves waves[MOST_STATIONS + MOST_STRETCHES + 1][BLOCK_BINS];
};

static void solve_block(const struct bs_steepening *steepening, const struct bs_transmission *way,
                        struct block *block)
{
    for (size_t i = 0; i < block->count; i++)
        block->frequencies_hz[i] = fmax((double)(block->first + i) * steepening->step_hz, 1e-3);
    struct bs_field *field = bs_transmission_field(way, block->frequencies_hz, block->count);
    bs_field_pressure(field, way->depth_m, block->heard);
    for (size_t i = 0; i < block->count; i++)
        block->impedances[i] = bs_field_impedance(field, i);
    double rim_m = microphone_x_m(way) + way->depth_m;
    for (size_t k = 0; k < steepening->count + (way->depth_m > 0); k++) {
        double x_m = k < steepening->count ? steepening->stations[k].x_m : microphone_x_m(way);
        double radius_m = bs_bore_radius_m(way->bore, x_m);
        struct bs_wave waves[BLOCK_BINS];
        bs_field_waves(field, rim_m - x_m, waves);
        for (size_t i = 0; i < block->count; i++) {
            double complex impedance =
                bs_tube_at(&way->air, radius_m, block->frequencies_hz[i]).impedance_pa_s_m3;
            double complex moving = bs_times(impedance, waves[i].flow);
            block->waves[k][i] = (struct waves){(waves[i].pressure + moving) / 2,
                                                (waves[i].pressure - moving) / 2, impedance};
        }
    }
    bs_field_free(field);
}

/* The microphone's pressure for an outgoing wave that starts at a station. One that starts beyond
 * the microphone is heard when it returns, and reciprocity gives how much. */
static double complex heard_from(const struct bs_steepening *steepening,
                                 const struct bs_transmission *way, const struct block *block,
                                 size_t k, size_t i)
{
    const struct waves *here = &block->waves[k][i], *heard = &block->waves[steepening->count][i];
    if (steepening->stations[k].x_m <= microphone_x_m(way))
        return ratio(block->heard[i], here->out);
    return ratio(here->back * heard->impedance, heard->out * here->impedance);
}

static void fill_bin(struct bs_steepening *steepening, const struct bs_steepening_setting *setting,
                     const struct block *block, size_t i)
{
    const struct bs_transmission *way = &setting->way;
    size_t bin = block->first + i;
    double edge = band_edge(steepening, bin), hz = block->frequencies_hz[i];
    double modelled = modelled_share(steepening, bin);
    for (size_t k = 0; k < steepening->count; k++) {
        struct station *station = &steepening->stations[k];
        station->heard[bin] = (float complex)(edge * heard_from(steepening, way, block, k, i));
        if (k + 1 < steepening->count)
            station->onward[bin] = (float complex)(
                modelled * ratio(block->waves[k + 1][i].out, block->waves[k][i].out));
    }
    double complex input = block->impedances[i] + way->source_pa_s_m3;
    if (setting->input == BS_ENTERING_WAVE)
        input = (block->impedances[i] +
                 bs_tube_at(&way->air, way->bore->points->radius_m, hz).impedance_pa_s_m3) /
                2;
    steepening->direct[bin] = edge * ratio(block->heard[i], input);
    if (setting->input >= BS_LINEAR_SOUND) {
        input = block->heard[i];
        modelled *= bs_fade(hz, LOWEST_HEARD_HZ / 2, LOWEST_HEARD_HZ);
        steepening->direct[bin] = 1;
    }
    if (!steepening->count)
        return;
    steepening->first[bin] = modelled * ratio(block->waves[0][i].out, input);
    struct station entrance = {.x_m = way->bore->points->x_m,
                               .radius_m = way->bore->points->radius_m};
    if (setting->input == BS_ENTERING_WAVE)
        steepening->first[bin] +=
            (edge - modelled) * plain_way(&way->air, &entrance, steepening->stations, hz, 0);
}

/* The overtones are faded out toward their top, which stands for the thickness of a shock. */
static void add_plain_ways(struct bs_steepening *steepening, const struct bs_air *air)
{
    double top = (double)steepening->wide_bins, band = (double)steepening->bins;
    for (size_t bin = 0; bin < steepening->wide_bins; bin++) {
        double hz = (double)bin * steepening->step_hz;
        double share = (1 - modelled_share(steepening, bin)) * bs_fade((double)bin, top, band);
        double loss = hz > 5 * SUBSONIC_HZ ? wall_loss(air, hz) : 0;
        struct station *at = steepening->stations;
        for (; share > 1e-9 && at + 1 < steepening->stations + steepening->count; at++)
            at->onward[bin] += (float complex)(share * plain_way(air, at, at + 1, hz, loss));
    }
}

/* To take steepening out, the wave goes back from the rim, and its crests fall behind. */
static void turn_round(struct bs_steepening *steepening)
{
    for (size_t k = 0; k < steepening->count; k++) {
        struct station *at = &steepening->stations[k], *other = at + steepening->count - 1 - 2 * k;
        if (at < other) {
            struct station kept = *at;
            *at = *other;
            *other = kept;
        }
        at->lead_s_pa = -at->lead_s_pa;
    }
}

struct bs_steepening *bs_steepening_new(const struct bs_steepening_setting *setting, size_t frames,
                                        double rate_hz)
{
    struct bs_steepening *steepening = bs_alloc(1, sizeof *steepening);
    size_t bins = steepening->bins = frames / 2 + 1;
    size_t wide_bins = steepening->wide_bins = (size_t)(TOP_SHARE * (double)frames);
    steepening->step_hz = rate_hz / (double)frames;
    steepening->backward = setting->input == BS_STEEPENED_SOUND;
    if (!setting->linear)
        place_stations(steepening, &setting->way);
    if (steepening->backward) {
        turn_round(steepening);
        steepening->fft = bs_fft_new_brief(frames);
    }
    for (size_t k = 0; k < steepening->count; k++) {
        steepening->stations[k].heard = bs_alloc(bins, sizeof(float complex));
        steepening->stations[k].onward = bs_alloc(wide_bins, sizeof(float complex));
    }
    steepening->direct = bs_alloc(bins, sizeof *steepening->direct);
    steepening->first = bs_alloc(bins, sizeof *steepening->first);
    struct block *block = bs_alloc(1, sizeof *block);
    for (; block->first < bins; block->first += BLOCK_BINS) {
        block->count = BS_MIN(BLOCK_BINS, bins - block->first);
        solve_block(steepening, &setting->way, block);
        for (size_t i = 0; i < block->count; i++)
            fill_bin(steepening, setting, block, i);
    }
    free(block);
    if (!steepening->count)
        return steepening;
    steepening->wave = bs_alloc(wide_bins, sizeof *steepening->wave);
    steepening->steeper = bs_alloc(wide_bins, sizeof *steepening->steeper);
    add_plain_ways(steepening, &setting->way.air);
    return steepening;
}

void bs_steepening_free(struct bs_steepening *steepening)
{
    if (!steepening)
        return;
    for (size_t k = 0; k < steepening->count; k++) {
        free(steepening->stations[k].heard);
        free(steepening->stations[k].onward);
    }
    bs_fft_free(steepening->fft);
    free(steepening->direct);
    free(steepening->first);
    free(steepening->wave);
    free(steepening->steeper);
    for (size_t i = 0; i < BS_COUNT(grids); i++)
        bs_burgers_free(steepening->steps[i]);
    free(steepening);
}

/* Gives the coarsest grid that suits the wave, which may not be the one that was tried. */
static size_t try_step(struct bs_steepening *steepening, const struct station *station, size_t grid,
                       struct bs_burgers_wave *was)
{
    size_t size = grids[grid].oversampling * 2 * (steepening->bins - 1);
    size_t bins = BS_MIN(steepening->wide_bins, size / 2), far = 3 * steepening->bins / 2;
    if (!steepening->steps[grid])
        steepening->steps[grid] = bs_burgers_new(size, bins);
    *was = bs_burgers_step(steepening->steps[grid], steepening->wave,
                           station->lead_s_pa * steepening->step_hz, steepening->steeper);
    double near_power = 0, far_power = 0;
    for (size_t bin = 0; bin < far; bin++)
        near_power += bs_squared(steepening->steeper[bin]);
    for (size_t bin = far; bin < bins; bin++)
        far_power += bs_squared(steepening->steeper[bin]);
    size_t needed = 0;
    while (needed + 1 < BS_COUNT(grids) &&
           (was->rise >= grids[needed].most_rise ||
            far_power > grids[needed].most_overtones * (near_power + far_power)))
        needed++;
    return needed;
}

/* Only what a station adds to the wave goes from there to the output. So a soft sound comes out
 * as the linear model has it. */
static void leave_station(struct bs_steepening *steepening, const struct station *station,
                          double complex *output_pa)
{
    float complex *wave = steepening->wave, *steeper = steepening->steeper;
    for (size_t bin = 0; bin < steepening->bins; bin++)
        output_pa[bin] += bs_times(station->heard[bin], steeper[bin] - wave[bin]);
    for (size_t bin = 0; bin < steepening->wide_bins; bin++)
        wave[bin] = (float complex)bs_times(station->onward[bin], steeper[bin]);
}

/* Of the wave at the station that is nearest to the rim. */
static void judge_polarity(struct bs_steepening *steepening)
{
    struct bs_fft *fft = steepening->fft;
    for (size_t bin = 0; bin < fft->bins; bin++)
        fft->spectrum[bin] = I * (double)bin * steepening->wave[bin];
    bs_fft_inverse_unscaled(fft);
    double cubes = 0, sizes = 0;
    for (const double *slope = fft->time; slope < fft->time + fft->size; slope++) {
        cubes += *slope * *slope * *slope;
        sizes += *slope * *slope * fabs(*slope);
    }
    enum bs_polarity shown = cubes > 0 ? BS_POLARITY_TRUE : BS_POLARITY_REVERSED;
    bool clear = fabs(cubes) > CLEAR_ASYMMETRY * sizes;
    steepening->slope_cubes[clear ? shown : BS_POLARITY_UNKNOWN] += sizes;
}

enum bs_polarity bs_steepening_polarity(const struct bs_steepening *steepening)
{
    const double *cubes = steepening->slope_cubes;
    double unknown = cubes[BS_POLARITY_UNKNOWN], reversed = cubes[BS_POLARITY_REVERSED];
    /* Among several channels, only one may be reversed. */
    if (reversed > unknown && 10 * reversed > cubes[BS_POLARITY_TRUE])
        return BS_POLARITY_REVERSED;
    return cubes[BS_POLARITY_TRUE] > unknown && reversed == 0 ? BS_POLARITY_TRUE
                                                              : BS_POLARITY_UNKNOWN;
}

void bs_steepening_run(struct bs_steepening *steepening, double complex *coefficients_pa,
                       struct bs_steepening_levels *levels)
{
    for (size_t bin = 0; steepening->count && bin < steepening->wide_bins; bin++)
        steepening->wave[bin] =
            bin < steepening->bins
                ? (float complex)bs_times(steepening->first[bin], coefficients_pa[bin])
                : 0;
    for (size_t bin = 0; bin < steepening->bins; bin++)
        coefficients_pa[bin] = bs_times(steepening->direct[bin], coefficients_pa[bin]);
    if (!steepening->count)
        return;
    if (steepening->backward)
        judge_polarity(steepening);
    double width = 1; /* of the steepest front, against that at the entrance */
    memset(steepening->steeper, 0, steepening->wide_bins * sizeof *steepening->steeper);
    for (size_t k = 0, grid = 0; k < steepening->count; k++) {
        struct station *station = &steepening->stations[k];
        struct bs_burgers_wave was;
        do {
            grid = BS_MAX(grid, station->grid);
            station->grid = try_step(steepening, station, grid, &was);
        } while (station->grid > grid);
        leave_station(steepening, station, coefficients_pa);
        width *= steepening->backward ? 1 / (1 + was.rise) : fmax(1 - was.rise, 0);
        levels->peak_pa = fmax(levels->peak_pa, was.peak);
    }
    levels->steepness = fmax(levels->steepness, 1 - width);
}

void bs_steepening_warn(const struct bs_steepening_levels *levels, struct bs_warnings *warnings)
{
    if (levels->peak_pa > BS_WEAK_SHOCK_MOST_PA)
        bs_warnings_add(warnings,
                        "the wave in the bore reaches %.0f kPa, and the model of weak shocks holds "
                        "up to %.0f kPa, so the result is only a rough guide",
                        levels->peak_pa / 1000, BS_WEAK_SHOCK_MOST_PA / 1000);
}
