#include "base/memory.h"
#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/hear/inversion.h"
#include "proto/json.h"

#include <string.h>

static const struct cli_option options[] = {
    {"output", CLI_TEXT, "F.wav", "the inverse filter of each channel", .required = true},
    {"channel", CLI_INTEGER, "N", "invert only this channel, counted from 1", .least = 1,
     .most = 1024},
    {"low-hz", CLI_NUMBER, "F", "the band's lower edge (80)", .most = 1e6},
    {"high-hz", CLI_NUMBER, "F", "the band's upper edge (12000)", .least = 1, .most = 1e6},
    {"delay-samples", CLI_INTEGER, "N", "where h * c peaks (where the filter fits best)",
     .most = 2 * BS_INVERSE_MOST_TAPS},
    {"plot", CLI_TEXT, "FILE", "draw h * c against time: .png, .svg or .pdf", .required = false},
    {"plot-spectrum", CLI_TEXT, "FILE", "draw h, c, h * c and the error against frequency",
     .required = false},
    {"light", CLI_FLAG, NULL, "draw dark on white, for print", .required = false},
    {SINK_STORE_OPTION},
    {0},
};

struct work {
    struct bs_sound irs, output;
    size_t origin_samples, count;
    struct bs_ir_channel *channels;
    struct bs_ir_filter *filters;
    struct bs_warnings warnings;
};

static bool invert(const struct cli *cli, struct work *work, struct bs_error *error)
{
    const char *name = cli->operands[0];
    int rate_hz = work->irs.rate_hz;
    size_t chosen = (size_t)cli_number(cli, "channel", 0);
    if (chosen > work->irs.channels)
        return bs_fail(error, BS_RANGE, "%s: has no channel %zu", name, chosen);
    struct bs_inverse_settings settings;
    struct bs_passband band = bs_inverse_usual_band(rate_hz);
    if (!inversion_read(cli, &settings, error) ||
        !bs_inverse_set_band(&settings, rate_hz, &band, error))
        return false;
    work->count = chosen ? 1 : work->irs.channels;
    work->channels = bs_alloc(work->count, sizeof *work->channels);
    work->filters = bs_alloc(work->count, sizeof *work->filters);
    for (size_t i = 0; i < work->count; i++) {
        work->channels[i] =
            inversion_channel(name, &work->irs, chosen ? chosen - 1 : i, work->origin_samples);
        work->filters[i].from = &work->channels[i];
        if (!bs_ir_channel_prepare(&work->channels[i], &settings, band, &work->warnings, error) ||
            !bs_ir_filter_plan(&work->filters[i], &settings, band, error))
            return false;
    }
    if (!bs_ir_filters_design(work->filters, work->count, &work->warnings, error))
        return false;
    work->output = bs_sound_make(work->filters->inversion.taps, work->count, rate_hz);
    for (size_t i = 0; i < work->count; i++)
        memcpy(bs_sound_channel(&work->output, i), work->filters[i].inverse.taps,
               work->output.frames * sizeof(float));
    return true;
}

static const struct bs_ir_filter *worst_channel(const struct work *work)
{
    const struct bs_ir_filter *worst = work->filters;
    for (size_t i = 1; i < work->count; i++)
        if (work->filters[i].inverse.error_db > worst->inverse.error_db)
            worst = &work->filters[i];
    return worst;
}

static void report(struct cli *cli, const struct work *work)
{
    const char *path = cli_text(cli, "output", "");
    const struct bs_ir_filter *worst = worst_channel(work);
    double rate_hz = work->irs.rate_hz;
    cli_say(cli, "%s: %zu taps, for %g to %g Hz, with a delay of %zu samples (%.2f ms)", path,
            work->output.frames, worst->inversion.band.low * rate_hz,
            worst->inversion.band.high * rate_hz, worst->inverse.delay_samples,
            1000 * (double)worst->inverse.delay_samples / rate_hz);
    json_t *channels = json_array();
    for (const struct bs_ir_filter *each = work->filters; each < work->filters + work->count;
         each++) {
        json_t *facts = inversion_to_json(each);
        if (each == worst)
            json_object_update(cli->result, facts);
        json_array_append_new(channels, facts);
        cli_say(cli, "%s: error %.1f dB; largest gain %.1f dB, at %.0f Hz; epsilon %.0f dB",
                each->from->name, each->inverse.error_db, each->inverse.largest_gain_db,
                each->inverse.largest_gain_frequency * rate_hz, each->inverse.epsilon_db);
        if (each->inversion.band_limit == BS_CHEBYSHEV)
            cli_say(cli,
                    "%s: apart from the Chebyshev filter's phase and ripple, the error is %.1f dB",
                    each->from->name, each->inverse.residual_db);
        if (each->inverse.loosened)
            cli_say(cli,
                    "%s: the band limit is loosened, because the filter is too short for it; see "
                    "--taps and --band-limit",
                    each->from->name);
    }
    json_object_set_new(cli->result, "output", bs_json_string(path));
    json_object_set_new(cli->result, "rate_hz", json_integer(work->irs.rate_hz));
    json_object_set_new(cli->result, "channels", channels);
}

static bool write_inverse(struct cli *cli, struct bs_error *error)
{
    struct work work = {0};
    bool ok = source_load_signal(cli, cli->operands[0], &work.irs, &work.origin_samples, error) &&
              invert(cli, &work, error) && invert_plot_write(cli, worst_channel(&work), error) &&
              bs_sound_write(cli_text(cli, "output", ""), &work.output, error);
    bs_warnings_log(&work.warnings);
    if (ok)
        report(cli, &work);
    for (size_t i = 0; i < work.count; i++)
        free(work.filters[i].inverse.taps);
    free(work.filters);
    free(work.channels);
    bs_sound_clear(&work.irs);
    bs_sound_clear(&work.output);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_IRS, write_inverse, error);
}

const struct cli_verb this_verb = {
    .name = "invert",
    .operands = "SIGNAL",
    .summary = "Makes the filter c that undoes an impulse response h, with no gain of its own.",
    .least_operands = 1,
    .most_operands = 1,
    .options = {options, inversion_options, source_options},
    .run = run,
};
