#include "clients/rig/response.h"

#include "acoustics/field.h"
#include "acoustics/instruments.h"
#include "base/memory.h"
#include "base/number.h"
#include "dsp/fft.h"

#include <math.h>
#include <string.h>

/* By then the tail is about 120 dB below the peak. */
#define DURATION_S 0.17
/* At the strongest resonance anywhere in the bore: a sine at -12 dBFS reaches -4 dBFS. */
#define STRONGEST_GAIN_DB 8.0
#define WIRE_DEEPEST_MM 1450.0

#define SPEAKER_LOW_HZ 150.0
#define SPEAKER_HIGH_HZ 14000.0
/* From the diaphragm to the bore, so that crosstalk comes first even in the mouthpiece. */
#define SPEAKER_PATH_M 0.1

/* The edge of the band, as a share of the rate. Its shape is Gaussian, so that it has died away
 * both at half the rate and within the lead. */
#define EDGE_CENTRE 0.41
#define EDGE_WIDTH 0.028

static const struct instrument {
    const char *name;
    struct bs_bore (*bore)(void);
    /* The loudspeaker nearly closes a trumpet, as lips do, and leaves a flute nearly open. */
    double source_pa_s_m3;
} instruments[] = {
    {"trumpet", bs_bore_trumpet, 30e6},
    {"flute", bs_bore_flute, 0.2e6},
    {"wire", NULL, 0},
};

struct response {
    double deepest_mm, frames_per_m;
    size_t tap_count;
    float *taps;
    /* A wire has none of these. They leave out the bin at 0 Hz, where a loudspeaker is silent. */
    struct bs_field *field;
    double complex *flow; /* into the bore */
    struct bs_fft *fft;
};

/* The pressure that the loudspeaker would make in a closed mouthpiece. */
static double complex blocked_pressure(double frequency_hz, double rate_hz, double delay_s)
{
    double complex low = I * frequency_hz / SPEAKER_LOW_HZ;
    double complex high = I * frequency_hz / SPEAKER_HIGH_HZ;
    double edge = erfc((frequency_hz / rate_hz - EDGE_CENTRE) / EDGE_WIDTH) / 2;
    return low * low / (1 + low * (M_SQRT2 + low)) / (1 + high * (M_SQRT2 + high)) * edge *
           cexp(-2 * M_PI * I * frequency_hz * delay_s);
}

static void solve(struct response *response, const struct instrument *instrument, double celsius,
                  double rate_hz)
{
    struct bs_air air = bs_air_at(celsius, 0);
    struct bs_bore bore = instrument->bore();
    response->deepest_mm = bs_round(1000 * bs_bore_length_m(&bore), 6);
    response->frames_per_m = rate_hz / air.speed_m_s;
    response->tap_count = bs_fft_good_size((size_t)(DURATION_S * rate_hz));
    response->fft = bs_fft_new(response->tap_count);

    size_t count = response->fft->bins - 1;
    double *frequencies_hz = bs_alloc(count, sizeof *frequencies_hz);
    for (size_t i = 0; i < count; i++)
        frequencies_hz[i] = (double)(i + 1) * rate_hz / (double)response->tap_count;
    response->field = bs_field_new(&bore, &air, frequencies_hz, count);
    response->flow = bs_alloc(count, sizeof *response->flow);
    double delay_s = RESPONSE_LEAD_FRAMES / rate_hz + SPEAKER_PATH_M / air.speed_m_s;
    double strongest = 0;
    for (size_t i = 0; i < count; i++) {
        response->flow[i] = blocked_pressure(frequencies_hz[i], rate_hz, delay_s) /
                            (instrument->source_pa_s_m3 + bs_field_impedance(response->field, i));
        strongest =
            fmax(strongest, cabs(response->flow[i]) * bs_field_strongest(response->field, i));
    }
    for (size_t i = 0; i < count; i++)
        response->flow[i] *= bs_db_amplitude(STRONGEST_GAIN_DB) / strongest;
    free(frequencies_hz);
    bs_bore_clear(&bore);
}

struct response *response_new(const char *instrument, double celsius, double rate_hz,
                              struct bs_error *error)
{
    for (size_t i = 0; i < BS_COUNT(instruments); i++) {
        if (strcmp(instrument, instruments[i].name) != 0)
            continue;
        struct response *response = bs_alloc(1, sizeof *response);
        response->deepest_mm = WIRE_DEEPEST_MM;
        response->tap_count = RESPONSE_LEAD_FRAMES + 1;
        if (instruments[i].bore)
            solve(response, &instruments[i], celsius, rate_hz);
        response->taps = bs_alloc(response->tap_count, sizeof *response->taps);
        return response;
    }
    bs_error_set(error, BS_USAGE, "--instrument: '%s' is not trumpet, flute or wire", instrument);
    return NULL;
}

void response_free(struct response *response)
{
    if (!response)
        return;
    bs_field_free(response->field);
    bs_fft_free(response->fft);
    free(response->flow);
    free(response->taps);
    free(response);
}

size_t response_taps(const struct response *response)
{
    return response->tap_count;
}

double response_deepest_mm(const struct response *response)
{
    return response->deepest_mm;
}

const float *response_at(struct response *response, double position_mm, double gain_db)
{
    if (!response->field) {
        response->taps[RESPONSE_LEAD_FRAMES] = 1;
        return response->taps;
    }
    struct bs_fft *fft = response->fft;
    position_mm = fmin(fmax(position_mm, RESPONSE_LEAST_MM), response->deepest_mm);
    fft->spectrum[0] = 0;
    bs_field_pressure(response->field, position_mm / 1000, fft->spectrum + 1);
    for (size_t i = 1; i < fft->bins; i++)
        fft->spectrum[i] *= response->flow[i - 1];
    bs_fft_inverse(fft);

    /* What stands before the arrival's lead is the end of the tail, wrapped round. */
    double path_m = SPEAKER_PATH_M + (response->deepest_mm - position_mm) / 1000;
    size_t first = (size_t)(path_m * response->frames_per_m);
    double gain = bs_db_amplitude(gain_db);
    for (size_t i = 0; i < response->tap_count; i++)
        response->taps[i] = i < first ? 0 : (float)(gain * fft->time[i]);
    return response->taps;
}
