#include "clients/common/sink.h"
#include "clients/common/source.h"
#include "clients/play/render.h"
#include "formats/controls_file.h"

static bool work(struct cli *cli, struct bs_error *error)
{
    struct ensemble ensemble = {0};
    struct bs_controls controls = {0};
    bool ok = render_check_options(cli, error) && ensemble_load(&ensemble, cli, error) &&
              bs_controls_read(cli->operands[0], &controls, error) &&
              render_controls(cli, &ensemble, bs_controls_source(&controls),
                              controls.points[controls.count - 1].time_s, 48000, error);
    bs_controls_clear(&controls);
    ensemble_clear(&ensemble);
    return ok;
}

static bool run(struct cli *cli, struct bs_error *error)
{
    return sink_run(cli, SINK_RECORDING, work, error);
}

int main(int argc, char **argv)
{
    static const struct cli_verb verb = {
        .name = "play",
        .operands = "CONTROLS.csv",
        .summary = "Plays control curves on a voice.",
        .least_operands = 1,
        .most_operands = 1,
        .options = {render_options, ensemble_options, source_options},
        .run = run,
    };
    return cli_main(&verb, argc, argv);
}
