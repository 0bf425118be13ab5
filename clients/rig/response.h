/* The impulse response from the loudspeaker's terminals to a microphone at any position. */
#ifndef BS_RIG_RESPONSE_H
#define BS_RIG_RESPONSE_H

#include "base/error.h"

#include <stddef.h>

/* The positions that the probe can reach start here, outside the bell. */
#define RESPONSE_LEAST_MM (-1050.0)

/* Time zero is this tap: a band-limited arrival rings a little before its time. */
enum {
    RESPONSE_LEAD_FRAMES = 48
};

struct response;

struct response *response_new(const char *instrument, double celsius, double rate_hz,
                              struct bs_error *error);
void response_free(struct response *response);

size_t response_taps(const struct response *response);
double response_deepest_mm(const struct response *response);

/* Valid until the next call. A position out of reach sounds as the nearest within it. */
const float *response_at(struct response *response, double position_mm, double gain_db);

#endif
