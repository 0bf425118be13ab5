#include "acoustics/field.h"

#include "acoustics/radiation.h"
#include "acoustics/tube.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

/* A slice is a cone whose wall losses are those of its mean radius, so it must flare little. */
#define MOST_FLARE 0.06
#define MOST_SLICE_M 0.025

/* The wave is kept at this many slices at most, so that memory does not grow with the bore. */
enum {
    MOST_CHECKPOINTS = 64
};

struct slice {
    double depth_m, length_m;
    double outer_radius_m, inner_radius_m; /* nearer the bell; nearer the mouthpiece */
};

struct wave {
    double complex pressure, flow;
};

struct bs_field {
    struct bs_air air;
    double rim_radius_m;
    struct slice *slices; /* from the bell inward */
    size_t slice_count;
    size_t slices_per_checkpoint;
    size_t count;
    double *frequencies_hz;
    struct wave *checkpoints; /* a row of frequencies for each; the first is the rim */
    struct wave *entrance;
    double *strongest;
};

static void slice_cone(struct bs_field *field, struct slice cone)
{
    double flare = log(cone.inner_radius_m / cone.outer_radius_m);
    double by_flare = expm1(fabs(flare)) / MOST_FLARE;
    size_t pieces = (size_t)ceil(fmax(by_flare, cone.length_m / MOST_SLICE_M));
    double step_m = cone.length_m / (double)pieces;
    double growth_m = (cone.inner_radius_m - cone.outer_radius_m) / (double)pieces;
    field->slices = bs_resize(field->slices, field->slice_count + pieces, sizeof *field->slices);
    for (size_t i = 0; i < pieces; i++) {
        double radius_m = cone.outer_radius_m + (double)i * growth_m;
        field->slices[field->slice_count++] = (struct slice){cone.depth_m + (double)i * step_m,
                                                             step_m, radius_m, radius_m + growth_m};
    }
}

/* A step needs no slice: pressure and flow are continuous across it. */
static void slice_bore(struct bs_field *field, const struct bs_bore *bore)
{
    const struct bs_bore_point *rim = &bore->points[bore->count - 1];
    field->rim_radius_m = rim->radius_m;
    for (const struct bs_bore_point *outer = rim; outer > bore->points; outer--) {
        const struct bs_bore_point *inner = outer - 1;
        if (inner->x_m < outer->x_m)
            slice_cone(field, (struct slice){rim->x_m - outer->x_m, outer->x_m - inner->x_m,
                                             outer->radius_m, inner->radius_m});
    }
}

/* Carries a wave from a slice's outer end inward. In a cone, radius times pressure obeys the same
 * equation as pressure does in a cylinder. */
static struct wave march(const struct bs_air *air, const struct slice *slice, double distance_m,
                         double frequency_hz, struct wave wave)
{
    double from_m = slice->outer_radius_m;
    double slope = (slice->inner_radius_m - from_m) / slice->length_m;
    double to_m = from_m + slope * distance_m;
    double mean_m = (from_m + slice->inner_radius_m) / 2;
    struct bs_tube tube = bs_tube_at(air, mean_m, frequency_hz);
    double complex gamma = tube.propagation_per_m;
    double complex series = gamma * tube.impedance_pa_s_m3 * (mean_m * mean_m);
    double complex grown = cexp(gamma * distance_m), shrunk = 1 / grown;
    double complex even = (grown + shrunk) / 2, odd = (grown - shrunk) / 2;

    double complex value = from_m * wave.pressure;
    double complex gradient = slope * wave.pressure + series * wave.flow / from_m;
    double complex pressure = (value * even + gradient * odd / gamma) / to_m;
    gradient = value * gamma * odd + gradient * even;
    return (struct wave){pressure, (gradient - slope * pressure) * to_m / series};
}

static void solve(struct bs_field *field, size_t index)
{
    double frequency_hz = field->frequencies_hz[index];
    struct wave wave = {bs_radiation_impedance(&field->air, field->rim_radius_m, frequency_hz), 1};
    double strongest = cabs(wave.pressure);
    for (size_t i = 0; i < field->slice_count; i++) {
        if (i % field->slices_per_checkpoint == 0)
            field->checkpoints[i / field->slices_per_checkpoint * field->count + index] = wave;
        wave = march(&field->air, &field->slices[i], field->slices[i].length_m, frequency_hz, wave);
        strongest = fmax(strongest, cabs(wave.pressure));
    }
    field->entrance[index] = wave;
    field->strongest[index] = strongest / cabs(wave.flow);
}

struct bs_field *bs_field_new(const struct bs_bore *bore, const struct bs_air *air,
                              const double *frequencies_hz, size_t count)
{
    struct bs_field *field = bs_alloc(1, sizeof *field);
    field->air = *air;
    field->count = count;
    field->frequencies_hz = bs_alloc(count, sizeof *frequencies_hz);
    memcpy(field->frequencies_hz, frequencies_hz, count * sizeof *frequencies_hz);
    slice_bore(field, bore);
    field->slices_per_checkpoint = field->slice_count / MOST_CHECKPOINTS + 1;
    field->checkpoints = bs_alloc(MOST_CHECKPOINTS * count, sizeof *field->checkpoints);
    field->entrance = bs_alloc(count, sizeof *field->entrance);
    field->strongest = bs_alloc(count, sizeof *field->strongest);
    for (size_t i = 0; i < count; i++)
        solve(field, i);
    return field;
}

void bs_field_free(struct bs_field *field)
{
    if (!field)
        return;
    free(field->slices);
    free(field->frequencies_hz);
    free(field->checkpoints);
    free(field->entrance);
    free(field->strongest);
    free(field);
}

double complex bs_field_impedance(const struct bs_field *field, size_t index)
{
    return field->entrance[index].pressure / field->entrance[index].flow;
}

double bs_field_strongest(const struct bs_field *field, size_t index)
{
    return field->strongest[index];
}

void bs_field_pressure(const struct bs_field *field, double depth_m, double complex *pressures)
{
    size_t last = 0;
    while (last + 1 < field->slice_count && field->slices[last + 1].depth_m <= depth_m)
        last++;
    size_t checkpoint = last / field->slices_per_checkpoint;
    for (size_t index = 0; index < field->count; index++) {
        double frequency_hz = field->frequencies_hz[index];
        struct wave wave = field->checkpoints[checkpoint * field->count + index];
        if (depth_m < 0)
            wave.pressure *=
                bs_radiation_on_axis(&field->air, field->rim_radius_m, frequency_hz, -depth_m);
        for (size_t i = checkpoint * field->slices_per_checkpoint; depth_m > 0 && i <= last; i++) {
            const struct slice *slice = &field->slices[i];
            double distance_m = fmin(slice->length_m, depth_m - slice->depth_m);
            wave = march(&field->air, slice, distance_m, frequency_hz, wave);
        }
        pressures[index] = wave.pressure / field->entrance[index].flow;
    }
}
