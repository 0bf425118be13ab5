#include "base/number.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool bs_parse_number(const char *text, double *value)
{
    /* strtod alone would also take spaces, hexadecimal, "inf" and "nan". */
    if (!*text || text[strspn(text, "0123456789+-.eE")])
        return false;
    char *end = NULL;
    *value = strtod(text, &end);
    return !*end && isfinite(*value);
}

double bs_power_db(double power)
{
    return power > 0 ? fmax(10 * log10(power), BS_FLOOR_DB) : BS_FLOOR_DB;
}

double bs_amplitude_db(double amplitude)
{
    return bs_power_db(amplitude * amplitude);
}

double bs_db_amplitude(double level_db)
{
    return pow(10, level_db / 20);
}

double bs_round(double value, int places)
{
    double scale = pow(10, places);
    return round(value * scale) / scale + 0.0; /* adding zero turns -0 into 0 */
}

double bs_dot(const double *one, const double *other, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += one[i] * other[i];
    return sum;
}

double bs_dot_floats(const float *one, const float *other, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)one[i] * other[i];
    return sum;
}
