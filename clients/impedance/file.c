#include "clients/impedance/sources.h"

#include "base/memory.h"
#include "clients/impedance/input.h"
#include "clients/impedance/present.h"
#include "proto/json.h"

#include <math.h>

/* What lies between --position-mm and the bell. */
static bool cut_bore(const struct cli *cli, struct bs_instrument *instrument,
                     struct bs_error *error)
{
    struct bs_bore *bore = &instrument->bore, outer = {0};
    double least_mm = 1000 * (instrument->rim_x_m - bore->points[bore->count - 1].x_m);
    double most_mm = 1000 * (instrument->rim_x_m - bore->points[0].x_m);
    double position_mm = cli_number(cli, "position-mm", most_mm);
    if (position_mm < least_mm + 0.1 - 1e-6 || position_mm > most_mm + 1e-3)
        return bs_fail(error, BS_RANGE, "--position-mm: %g is outside the bore's %g to %g mm",
                       position_mm, least_mm + 0.1, most_mm);
    if (position_mm >= most_mm)
        return true;
    double x_m = instrument->rim_x_m - position_mm / 1000;
    bs_bore_add(&outer, x_m, bs_bore_radius_m(bore, x_m));
    for (size_t i = 0; i < bore->count; i++)
        if (bore->points[i].x_m > x_m)
            bs_bore_add(&outer, bore->points[i].x_m, bore->points[i].radius_m);
    bs_bore_clear(bore);
    *bore = outer;
    return true;
}

static bool present_bore(struct cli *cli, struct bs_instrument *instrument, struct bs_error *error)
{
    static const char *const unused[] = {"radius-mm", "columns", "scale", NULL};
    const struct bs_bore *bore = &instrument->bore;
    struct bs_model model;
    if (!input_refuse(cli, unused, "a bore", error) || !input_model(cli, &model, error) ||
        !cut_bore(cli, instrument, error) ||
        !input_simulate(cli, bore, &instrument->impedance, error))
        return false;
    double length_mm = 1000 * bs_bore_length_m(bore), entrance_m = bore->points[0].radius_m;
    double rim_mm = 1000 * bore->points[bore->count - 1].radius_m;
    char *conditions = input_describe_model(cli);
    char *subtitle = bs_format("Model of %.1f mm, radius %.2f to %.2f mm; %s", length_mm,
                               1000 * entrance_m, rim_mm, conditions);
    cli_say(cli, "%s", subtitle);
    json_object_update_new(cli->result,
                           json_pack("{ss so so so so sf sf ss ss}", "source", "bore", "length_mm",
                                     bs_json_rounded(length_mm, 3), "radius_mm",
                                     bs_json_rounded(1000 * entrance_m, 4), "rim_radius_mm",
                                     bs_json_rounded(rim_mm, 4), "characteristic_pa_s_m3",
                                     bs_json_rounded(bs_plane_impedance(&model.air, entrance_m), 0),
                                     "celsius", cli_number(cli, "celsius", 20), "humidity_percent",
                                     cli_number(cli, "humidity-percent", 0), "radiation",
                                     cli_text(cli, "radiation", "unflanged"), "waves",
                                     cli_text(cli, "waves", "plane")));
    bool ok = impedance_present(cli, &instrument->impedance, cli->operands[0], subtitle,
                                bs_plane_wave_limit_hz(&model.air, bs_bore_widest_m(bore)), error);
    free(subtitle);
    free(conditions);
    return ok;
}

static bool present_measured(struct cli *cli, struct bs_impedance *impedance,
                             struct bs_error *error)
{
    static const char *const unused[] = {"position-mm", "step-hz",  "radiation", "waves",
                                         "unit",        "diameter", "origin",    NULL};
    static const char *const for_scaling[] = {"radius-mm", "celsius", "humidity-percent", NULL};
    bool scaling = impedance->normalised && cli_has(cli, "radius-mm");
    struct bs_model model;
    if (!input_refuse(cli, unused, "an impedance file", error) ||
        !(scaling ||
          input_refuse(cli, for_scaling,
                       "an impedance file, unless it is normalised and --radius-mm scales it",
                       error)) ||
        !input_model(cli, &model, error) || !input_trim(cli, cli->operands[0], impedance, error))
        return false;
    for (size_t i = 0; scaling && i < impedance->count; i++)
        impedance->values[i] *=
            bs_plane_impedance(&model.air, cli_number(cli, "radius-mm", 0) / 1000);
    impedance->normalised &= !scaling;
    json_object_set_new(cli->result, "source", json_string("impedance"));
    return impedance_present(cli, impedance, cli->operands[0], "Impedance as read from the file", 0,
                             error);
}

bool impedance_of_file(struct cli *cli, struct bs_error *error)
{
    struct bs_instrument instrument = {0};
    bool ok = input_read(cli, cli->operands[0], &instrument, error) &&
              (instrument.bore.count ? present_bore(cli, &instrument, error)
                                     : present_measured(cli, &instrument.impedance, error));
    bs_instrument_clear(&instrument);
    return ok;
}
