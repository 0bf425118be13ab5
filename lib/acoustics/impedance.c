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
