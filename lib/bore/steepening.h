/* A loud wave on its way along a bore. Its crests travel faster than its troughs, so it steepens,
 * up to shocks. The outgoing wave obeys the generalised Burgers equation, in split steps: the
 * linear model carries it from station to station, and at each it steepens as much as over that
 * station's stretch of the bore. Waves that return stay linear. docs/blowing.md has more. */
#ifndef BS_BORE_STEEPENING_H
#define BS_BORE_STEEPENING_H

#include "base/warnings.h"
#include "bore/transmission.h"

/* A fifth of an atmosphere. The theory of weak shocks is then wrong by about a seventh. */
#define BS_WEAK_SHOCK_MOST_PA 20000.0
/* Up to this share of the rate the band is whole. */
#define BS_STEEPENING_BAND 0.4535

/* What goes in. The pressure at the transmission's microphone comes out. */
enum bs_steepening_input {
    BS_SOURCE_PRESSURE, /* what the transmission's source would make in a closed mouthpiece */
    BS_ENTERING_WAVE,   /* at an entrance that absorbs the waves which return */
    /* These two need a microphone at the rim or outside. */
    BS_LINEAR_SOUND,    /* what the microphone would hear with no steepening */
    BS_STEEPENED_SOUND, /* what it does hear; the steepening is taken out */
};

struct bs_steepening_setting {
    struct bs_transmission way;
    enum bs_steepening_input input;
    bool linear; /* leaves the steepening out, for comparison */
};

/* The largest so far. */
struct bs_steepening_levels {
    double peak_pa;   /* of the outgoing wave */
    double steepness; /* the way it has gone, as a share of that to a shock; 1 at most */
};

/* For waves whose period is `frames` samples, an even number from 8 up. Keeps no argument. */
struct bs_steepening *bs_steepening_new(const struct bs_steepening_setting *setting, size_t frames,
                                        double rate_hz);
void bs_steepening_free(struct bs_steepening *steepening);

/* Turns the input's Fourier coefficients, from 0 Hz to half the rate, into the output's. A cosine
 * of 1 Pa has the coefficient 0.5. */
void bs_steepening_run(struct bs_steepening *steepening, double complex *coefficients_pa,
                       struct bs_steepening_levels *levels);

/* What the waves of BS_STEEPENED_SOUND have shown so far. A steepened wave rises more sharply than
 * it falls, so the sound of a microphone that is wired the other way round is REVERSED. */
enum bs_polarity {
    BS_POLARITY_UNKNOWN,
    BS_POLARITY_TRUE,
    BS_POLARITY_REVERSED
};
enum bs_polarity bs_steepening_polarity(const struct bs_steepening *steepening);

/* Says so if the levels are past what the model covers. */
void bs_steepening_warn(const struct bs_steepening_levels *levels, struct bs_warnings *warnings);

#endif
