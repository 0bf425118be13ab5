#include "acoustics/impedance.h"

#include "base/memory.h"

struct bs_impedance bs_impedance_make(size_t count)
{
    return (struct bs_impedance){bs_alloc(count, sizeof(double)),
                                 bs_alloc(count, sizeof(double complex)), count, false};
}

void bs_impedance_clear(struct bs_impedance *impedance)
{
    free(impedance->frequencies_hz);
    free(impedance->values);
    *impedance = (struct bs_impedance){0};
}

void bs_impedance_scale(struct bs_impedance *impedance, double characteristic_pa_s_m3)
{
    for (size_t i = 0; i < impedance->count; i++)
        impedance->values[i] *= characteristic_pa_s_m3;
    impedance->normalised = false;
}

double complex bs_impedance_at(const struct bs_impedance *impedance, double frequency_hz)
{
    const double *hz = impedance->frequencies_hz;
    size_t after = 0, points = BS_MIN(impedance->count, 4);
    for (size_t end = impedance->count; after < end;) {
        size_t middle = (after + end) / 2;
        if (hz[middle] <= frequency_hz)
            after = middle + 1;
        else
            end = middle;
    }
    size_t first = BS_MIN(after - BS_MIN(after, 2), impedance->count - points);
    double complex sum = 0;
    for (size_t i = first; i < first + points; i++) {
        double above = 1, below = 1;
        for (size_t j = first; j < first + points; j++) {
            above *= j == i ? 1 : frequency_hz - hz[j];
            below *= j == i ? 1 : hz[i] - hz[j];
        }
        sum += above / below * impedance->values[i];
    }
    return sum;
}
