/* Keeps a filter from raising a recording's noise, and reckons the error of what comes out.
 *
 * A fixed limit on the gain would dull the notes, whose weak harmonics need all of it. So the
 * recording is turned down before the filter, at just those times and frequencies at which it
 * holds nothing but its noise. */
#ifndef BS_INVERT_HISS_H
#define BS_INVERT_HISS_H

#include "invert/revoice.h"

struct bs_revoicing_errors {
    /* Energies of the result, before any hall and gain: */
    double wanted;
    double recording, responses; /* the errors that the noise and crosstalk of each cause */
    double filter;
    double hidden; /* the error of noise that the quietest parts lack, unless it is breath */

    /* Of the recording's samples, in its quietest parts and at most; means over channels:
     */
    double noise_power, most_noise_power;
    bool has_rest; /* without one, the noise is known less well */
};

struct bs_hiss;

/* The revoicing has been designed. Unless `limits`, the recording passes unchanged. */
struct bs_hiss *bs_hiss_new(const struct bs_revoicing *revoicing,
                            const struct bs_convolver_stream *stream, bool limits);
void bs_hiss_free(struct bs_hiss *hiss);

/* The same stream, with the recording read through the limiter. */
struct bs_convolver_stream bs_hiss_stream(struct bs_hiss *hiss);

/* Once the stream has ended. */
struct bs_revoicing_errors bs_hiss_errors(const struct bs_hiss *hiss);

#endif
