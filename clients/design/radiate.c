/* borescan radiate: a bore's impulse response by the model, or a measured one changed by it. */
#include "clients/design/radiate.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/peak.h"
#include "bore/segment.h"
#include "bore/transmission.h"
#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/common/workshop.h"
#include "formats/sound/modelled.h"
#include "proto/json.h"

#include <string.h>

#define LARGE_GAIN_DB 30.0
enum {
    MOST_TAPS = 1 << 20,
    /* Further than this from an arrival, the band's edge rings at under -75 dB. */
    LEAST_TRAVEL_FRAMES = 24 + BS_MODELLED_MARK_FRAMES,
};

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.wav", "write the impulse response, or the result of --sound",
     .required = true},
    {"position-mm", CLI_NUMBER, "X", "the microphone's depth; negative is outside (-1000)",
     .least = -20000, .most = 25000},
    {"rate-hz", CLI_INTEGER, "R", "the response's sample rate (48000)", .least = 8000,
     .most = 192000},
    {"taps", CLI_INTEGER, "N", "the response's length (until it has died away)", .least = 64,
     .most = MOST_TAPS},
    {"source-mpa-s-m3", CLI_NUMBER, "R", "the resistance of the lips or the loudspeaker (30)",
     .least = 0.001, .most = 1e6},
    {"measured", CLI_TEXT, "SIGNAL", "a measured response, to be changed into that of the new bore",
     .required = false},
    {"measured-bore", CLI_TEXT, "BORE",
     "the bore on which --measured was measured, at the same position", .required = false},
    {"sound", CLI_TEXT, "SIGNAL", "send this wave into the bore, and write the sound that arrives",
     .required = false},
    {"peak-pa", CLI_NUMBER, "P", "the pressure that 1.0 stands for in that wave and in the result",
     .least = 1e-9, .most = 1e9},
    {"linear", CLI_FLAG, NULL, "do not let that wave steepen, for comparison", .required = false},
    INPUT_AIR_OPTIONS,
    INPUT_MODEL_OPTIONS,
    INPUT_BORE_OPTIONS,
    INPUT_NETWORK_OPTIONS,
    {0},
};

struct source {
    struct bs_bore bore;
    struct bs_branches branches;
    struct bs_transmission transmission;
    double travel_s;
};

static bool load_source(const struct cli *cli, const char *operand, struct source *source,
                        struct bs_error *error)
{
    struct bs_instrument whole = {0};
    bool ok = (operand == cli->operands[0] ? input_read : input_read_other)(cli, operand, &whole,
                                                                            error) &&
              (whole.bore.count ||
               bs_fail(error, BS_BAD_DATA, "%s holds an impedance, not a bore", operand));
    source->bore = bs_bore_thinned(&whole.bore);
    source->branches = bs_branches_copy(&whole.branches);
    bs_instrument_clear(&whole);
    struct bs_model model;
    if (!ok || !input_model(cli, &model, error))
        return false;
    bool radiates = model.load == BS_UNFLANGED || model.load == BS_FLANGED;
    struct bs_transmission *way = &source->transmission;
    *way = (struct bs_transmission){
        &source->bore,
        model.air,
        1e6 * cli_number(cli, "source-mpa-s-m3", BS_USUAL_SOURCE_PA_S_M3 / 1e6),
        cli_number(cli, "position-mm", radiates ? -1000 : 0) / 1000,
        &source->branches,
        model.curved,
        model.spherical,
        model.load};
    if (!radiates && way->depth_m < 0)
        return bs_fail(error, BS_USAGE,
                       "no sound leaves a bore whose end is %s, so --position-mm must be 0 or more",
                       cli_text(cli, "radiation", ""));
    double length_m = bs_bore_length_m(&source->bore);
    /* The length is a sum, so the mouthpiece's own position may be a rounding past it. */
    if (fabs(way->depth_m - length_m) < 1e-9)
        way->depth_m = length_m;
    source->travel_s = bs_transmission_travel_s(way);
    return way->depth_m <= length_m ||
           bs_fail(error, BS_RANGE, "--position-mm: %g is past the mouthpiece of %s, at %g mm",
                   1000 * way->depth_m, operand, 1000 * length_m);
}

static bool model(struct cli *cli, const struct source *source, struct bs_sound *response,
                  struct bs_error *error)
{
    int rate_hz = (int)cli_number(cli, "rate-hz", 48000);
    double travel_frames = source->travel_s * rate_hz;
    size_t taps = (size_t)cli_number(cli, "taps", 0);
    if (travel_frames < LEAST_TRAVEL_FRAMES)
        return bs_fail(error, BS_RANGE,
                       "the sound would arrive after %.0f samples, and needs %d: move the "
                       "microphone outward, or raise --rate-hz",
                       travel_frames, LEAST_TRAVEL_FRAMES);
    if (taps && (double)taps < travel_frames + LEAST_TRAVEL_FRAMES)
        return bs_fail(error, BS_RANGE, "--taps: the sound arrives only after %.0f samples",
                       travel_frames);
    size_t size = 0;
    float *whole = bs_transmission_response(&source->transmission, rate_hz, &size);
    *response = bs_sound_make(taps ? taps : size, 1, rate_hz);
    memcpy(response->samples, whole, BS_MIN(size, response->frames) * sizeof *whole);
    free(whole);
    if (bs_peak(response->samples, response->frames) < 1e-12f)
        return bs_fail(error, BS_BAD_DATA, "%s lets no sound through", cli->operands[0]);
    if (bs_transmission_still_rings(response->samples, BS_MIN(size, response->frames)))
        bs_warn(
            "the bore still rings at the response's end, so the response is cut short; see --taps");
    return true;
}

/* A stored response's lead-in is dropped, since a file's time zero is its first sample. */
static void apply_ratio(struct cli *cli, const struct source *new, const struct source *old,
                        const struct bs_sound *measured, size_t origin, struct bs_sound *response)
{
    int rate_hz = measured->rate_hz;
    size_t later = (size_t)(fmax(new->travel_s - old->travel_s, 0) * rate_hz);
    size_t taps = (size_t)cli_number(cli, "taps", (double)(measured->frames - origin + later));
    struct bs_ir_change change = {
        measured->samples, measured->frames, measured->channels, origin, taps, rate_hz};
    *response = bs_sound_make(taps, measured->channels, rate_hz);
    double gain_db =
        bs_transmission_change(&old->transmission, &new->transmission, &change, response->samples);
    json_object_set_new(cli->result, "largest_gain_db", bs_json_rounded(gain_db, 2));
    if (gain_db > LARGE_GAIN_DB)
        bs_warn("the change raises some frequencies by %.0f dB, and the measurement's noise too",
                gain_db);
}

static bool change_measured(struct cli *cli, const struct source *new, struct bs_sound *response,
                            struct bs_error *error)
{
    const char *name = cli_text(cli, "measured", "");
    struct source old = {0};
    struct bs_sound measured = {0};
    size_t origin = 0;
    bool ok = input_refuse(cli, (const char *const[]){"rate-hz", NULL}, "--measured", error) &&
              load_source(cli, cli_text(cli, "measured-bore", ""), &old, error) &&
              source_load_signal(cli, name, &measured, &origin, error);
    if (ok && bs_modelled_is_marked(&measured))
        ok =
            bs_fail(error, BS_CONFLICT, "%s is modelled, not measured; leave out --measured", name);
    if (ok &&
        (measured.frames > MOST_TAPS || measured.frames <= origin || measured.rate_hz > 384000))
        ok = bs_fail(error, BS_BAD_DATA, "%s: has %zu taps at %d Hz; the limits are %d and 384 kHz",
                     name, measured.frames, measured.rate_hz, MOST_TAPS);
    if (ok && bs_peak(measured.samples, measured.frames * measured.channels) == 0)
        ok = bs_fail(error, BS_BAD_DATA, "%s: the response is silent", name);
    if (ok)
        apply_ratio(cli, new, &old, &measured, origin, response);
    bs_sound_clear(&measured);
    bs_bore_clear(&old.bore);
    bs_branches_clear(&old.branches);
    return ok;
}

static bool write_response(struct cli *cli, const struct source *source, struct bs_error *error)
{
    const char *path = cli_text(cli, "output", "");
    bool modelled = !cli_has(cli, "measured");
    struct bs_sound response = {0};
    bool ok = (modelled ? model : change_measured)(cli, source, &response, error);
    if (ok && modelled)
        bs_modelled_mark(&response);
    ok = ok && bs_sound_write(path, &response, error);
    if (ok) {
        double peak_db =
            bs_amplitude_db(bs_peak(response.samples, response.frames * response.channels));
        json_object_update_new(cli->result,
                               json_pack("{so sb si sI so}", "output", bs_json_string(path),
                                         "modelled", modelled, "rate_hz", response.rate_hz,
                                         "frames", (json_int_t)response.frames, "peak_db",
                                         bs_json_rounded(peak_db, 2)));
        cli_say(cli, "%s: %zu taps at %d Hz, peak %.1f dBFS; use it with %s responses", path,
                response.frames, response.rate_hz, peak_db, modelled ? "modelled" : "measured");
    }
    bs_sound_clear(&response);
    return ok;
}

static bool check_options(const struct cli *cli, struct bs_error *error)
{
    static const char *const of_responses[] = {"rate-hz",  "taps",          "source-mpa-s-m3",
                                               "measured", "measured-bore", NULL};
    if (!cli_has(cli, "sound"))
        return input_refuse(cli, (const char *const[]){"peak-pa", "linear", NULL},
                            "an impulse response, only to --sound", error) &&
               (cli_has(cli, "measured") == cli_has(cli, "measured-bore") ||
                bs_fail(error, BS_USAGE,
                        "give both --measured and --measured-bore, which go together"));
    return input_refuse(cli, of_responses, "--sound", error) &&
           (cli_has(cli, "peak-pa") ||
            bs_fail(error, BS_USAGE,
                    "--sound needs --peak-pa, the pressure that 1.0 stands for: about 500 for "
                    "soft playing, and 10000 for fortissimo"));
}

static bool run(struct cli *cli, struct bs_error *error)
{
    struct source source = {0};
    bool ok = check_options(cli, error) && sink_choose_output(cli, error) &&
              load_source(cli, cli->operands[0], &source, error) &&
              (cli_has(cli, "sound") ? radiate_sound(cli, &source.transmission, error)
                                     : write_response(cli, &source, error));
    if (ok)
        json_object_update_new(cli->result,
                               json_pack("{so so}", "position_mm",
                                         bs_json_rounded(1000 * source.transmission.depth_m, 9),
                                         "travel_ms", bs_json_rounded(1000 * source.travel_s, 3)));
    bs_bore_clear(&source.bore);
    bs_branches_clear(&source.branches);
    return ok;
}

const struct cli_verb this_verb = {
    .name = "radiate",
    .operands = "BORE|trumpet|flute",
    .summary = "Models a bore's impulse response, or sends a loud sound through the bore.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, source_options},
    .run = run,
};
