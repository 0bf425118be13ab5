/* Numbers as text, decibels, and sums of products. No program here calls setlocale, so the point
 * is always '.'. */
#ifndef BS_BASE_NUMBER_H
#define BS_BASE_NUMBER_H

#include <stdbool.h>
#include <stddef.h>

/* Exact silence reads as this, not as minus infinity. */
#define BS_FLOOR_DB (-200.0)

/* True only if the whole text is one finite decimal number. */
bool bs_parse_number(const char *text, double *value);

double bs_amplitude_db(double amplitude);
double bs_power_db(double power);
double bs_db_amplitude(double level_db);

/* Rounds to `places` decimals, for figures that people read. */
double bs_round(double value, int places);

double bs_dot(const double *one, const double *other, size_t count);
double bs_dot_floats(const float *one, const float *other, size_t count);

#endif
