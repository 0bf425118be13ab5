/* A take's settings, as the JSON object that is stored with it. */
#ifndef BORESCAND_SETTINGS_H
#define BORESCAND_SETTINGS_H

#include "daemon/core/config.h"
#include "daemon/core/fields.h"

#define LEAST_LEVEL_DB (-100.0)

enum {
    LEAST_TAPS = 256,
    MOST_TAPS = 1 << 20,
    MOST_GATE_MS = 1000,
    LEAST_RATE_HZ = 8000,
    MOST_RATE_HZ = 384000,
    MOST_TAKE_SAMPLES = 1 << 26, /* of all channels together */
};

extern const struct field settings_fields[];

/* The request's settings over the lab's defaults over the program's. `request` may be NULL, and
 * may hold other values too. What depends on the rate is left open. */
json_t *settings_choose(const struct config *config, const json_t *request, struct bs_error *error);

/* Checks what the configuration decides: the ceiling and the microphones' names. */
bool settings_fit_config(const json_t *settings, const struct config *config,
                         struct bs_error *error);

/* Fills in and checks what depends on the rate, and allows time for `latency_frames`. */
bool settings_fit_audio(json_t *settings, const struct config *config, int rate_hz,
                        size_t latency_frames, struct bs_error *error);

/* Checks taps and gate against the rate and the time allowed for the decay. */
bool settings_fit_cut(const json_t *settings, int rate_hz, struct bs_error *error);

/* The inputs that a take records, in order, with the loopback last. Returns how many. */
size_t settings_inputs(const json_t *settings, const struct audio_config *audio,
                       size_t inputs[MOST_INPUTS]);

/* For settings that have been fitted to the audio. */
struct bs_excitation settings_excitation(const json_t *settings, int rate_hz);

/* A value for `microphones`, and the check of one. */
json_t *settings_all_microphones(const struct audio_config *audio);
bool settings_check_microphones(const json_t *settings, const struct audio_config *audio,
                                struct bs_error *error);

#endif
