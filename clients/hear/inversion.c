#include "clients/hear/inversion.h"

#include "base/memory.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

const struct cli_option inversion_options[] = {
    {"method", CLI_TEXT, "M", "how to compute the filter: kirkeby, lsq or minphase (lsq)",
     .required = false},
    {"taps", CLI_INTEGER, "N", "the filter's length (four times the response's)", .least = 1,
     .most = BS_INVERSE_MOST_TAPS},
    {"band-limit", CLI_TEXT, "KIND",
     "the band-pass: linear (for linear phase), chebyshev or none (linear)", .required = false},
    {"transition-octaves", CLI_NUMBER, "W",
     "the width of the transition on each side of the band (0.5)", .least = 0.01, .most = 10},
    {"epsilon-db", CLI_NUMBER, "DB",
     "regularisation in the band, relative to the peak (set by the noise)", .least = -160,
     .most = 60},
    {"epsilon-out-db", CLI_NUMBER, "DB",
     "regularisation outside the band (the level at its weaker edge)", .least = -160, .most = 60},
    {"gate", CLI_FLAG, NULL, "remove crosstalk: silence all until 1 ms before the sound arrives",
     .required = false},
    {"gate-ms", CLI_NUMBER, "T", "silence the response before this time", .most = 1e6},
    {"trim", CLI_FLAG, NULL, "end the response where it sinks into its noise", .required = false},
    {"trim-ms", CLI_NUMBER, "T", "end the response at this time", .most = 1e6},
    {0},
};

static const char *const methods[] = {
    [BS_KIRKEBY] = "kirkeby", [BS_LEAST_SQUARES] = "lsq", [BS_MINIMUM_PHASE] = "minphase"};
static const char *const band_limits[] = {
    [BS_LINEAR_PHASE] = "linear", [BS_CHEBYSHEV] = "chebyshev", [BS_NO_BAND_LIMIT] = "none"};

/* `choice` comes with the default. */
static bool choose_of_three(const struct cli *cli, const char *option, const char *const names[3],
                            unsigned *choice, struct bs_error *error)
{
    const char *given = cli_text(cli, option, names[*choice]);
    for (*choice = 0; *choice < 3; ++*choice)
        if (strcmp(given, names[*choice]) == 0)
            return true;
    return bs_fail(error, BS_USAGE, "--%s: '%s' is not %s, %s or %s", option, given, names[0],
                   names[1], names[2]);
}

bool inversion_read(const struct cli *cli, struct bs_inverse_settings *settings,
                    struct bs_error *error)
{
    unsigned method = BS_LEAST_SQUARES, band_limit = BS_LINEAR_PHASE;
    if (!choose_of_three(cli, "method", methods, &method, error) ||
        !choose_of_three(cli, "band-limit", band_limits, &band_limit, error))
        return false;
    *settings = (struct bs_inverse_settings){
        .inversion = {.method = (enum bs_inverse_method)method,
                      .taps = (size_t)cli_number(cli, "taps", 0),
                      .transition_octaves = cli_number(cli, "transition-octaves", 0.5),
                      .stop = 0.5,
                      .band_limit = (enum bs_band_limit)band_limit,
                      .may_loosen = !cli_has(cli, "band-limit") &&
                                    !cli_has(cli, "transition-octaves") &&
                                    !cli_has(cli, "epsilon-out-db"),
                      .epsilon_db = cli_number(cli, "epsilon-db", NAN),
                      .epsilon_out_db = cli_number(cli, "epsilon-out-db", NAN),
                      .delay_samples = cli_number(cli, "delay-samples", NAN)},
        .low_hz = cli_number(cli, "low-hz", NAN),
        .high_hz = cli_number(cli, "high-hz", NAN),
        .gate = cli_has(cli, "gate"),
        .trim = cli_has(cli, "trim"),
        .gate_ms = cli_number(cli, "gate-ms", NAN),
        .trim_ms = cli_number(cli, "trim-ms", NAN)};
    return true;
}

struct bs_ir_channel inversion_channel(const char *name, const struct bs_sound *sound,
                                       size_t channel, size_t origin_samples)
{
    struct bs_ir_channel ir = {.samples = bs_sound_channel(sound, channel),
                               .taps = sound->frames,
                               .origin_samples = origin_samples,
                               .rate_hz = sound->rate_hz};
    if (sound->channels > 1)
        snprintf(ir.name, sizeof ir.name, "%.280s, channel %zu", name, channel + 1);
    else
        snprintf(ir.name, sizeof ir.name, "%s", name);
    return ir;
}

json_t *inversion_to_json(const struct bs_ir_filter *filter)
{
    const struct bs_ir_channel *ir = filter->from;
    const struct bs_inversion *inversion = &filter->inversion;
    const struct bs_inverse *inverse = &filter->inverse;
    const struct {
        const char *key;
        double value;
    } figures[] = {
        {"low_hz", inversion->band.low * ir->rate_hz},
        {"high_hz", inversion->band.high * ir->rate_hz},
        {"transition_octaves", inversion->transition_octaves},
        {"epsilon_db", inverse->epsilon_db},
        {"epsilon_out_db", inverse->epsilon_out_db},
        {"error_db", inverse->error_db},
        {"residual_db", inverse->residual_db},
        {"noise_db", bs_ir_channel_noise_db(ir)},
        {"noise_error_db", inverse->noise_error_db},
        {"largest_gain_db", inverse->largest_gain_db},
        {"largest_gain_hz", inverse->largest_gain_frequency * ir->rate_hz},
        {"arrival_ms", bs_ir_channel_time_ms(ir, ir->properties.onset)},
    };
    json_t *object =
        json_pack("{ss ss sI sI sI sI}", "method", methods[inversion->method], "band_limit",
                  band_limits[inversion->band_limit], "taps", (json_int_t)inversion->taps,
                  "ir_taps", (json_int_t)ir->taps, "delay_samples",
                  (json_int_t)inverse->delay_samples, "steps", (json_int_t)inverse->steps);
    json_object_set_new(object, "band_limit_loosened", json_boolean(inverse->loosened));
    for (size_t i = 0; i < BS_COUNT(figures); i++)
        json_object_set_new(object, figures[i].key, bs_json_rounded(figures[i].value, 2));
    return object;
}
