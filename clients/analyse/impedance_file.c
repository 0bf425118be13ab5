#include "clients/analyse/impedance_sources.h"

#include "base/log.h"
#include "base/memory.h"
#include "bore/curved.h"
#include "clients/common/brassiness_view.h"
#include "clients/common/impedance_view.h"
#include "clients/common/input.h"
#include "clients/common/stored_impedance.h"
#include "formats/instrument/impedance_file.h"
#include "proto/json.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

enum {
    MOST_VALUES = 4000000
};

static bool cut_bore(const struct cli *cli, struct bs_instrument *instrument,
                     struct bs_error *error)
{
    struct bs_bore outer;
    if (!input_cut(cli->operands[0], instrument, cli_spelling(cli, "look-from-mm"),
                   cli_number(cli, "look-from-mm", NAN) / 1000, &outer, error))
        return false;
    bs_bore_clear(&instrument->bore);
    instrument->bore = outer;
    return true;
}

/* A file for each fingering, in the folder that -o names. */
static bool write_chart(struct cli *cli, const struct bs_network *network,
                        const struct bs_impedance *impedances, struct bs_error *error)
{
    const char *folder = cli_text(cli, "output", NULL);
    if (!folder)
        return true;
    for (size_t i = 0; i < network->fingering_count; i++)
        if (strchr(network->fingerings[i].name, '/') || *network->fingerings[i].name == '.')
            return bs_fail(error, BS_USAGE, "-o: the fingering '%s' cannot name a file",
                           network->fingerings[i].name);
    bool ok = mkdir(folder, 0777) == 0 || errno == EEXIST ||
              bs_fail(error, BS_IO, "%s: %s", folder, strerror(errno));
    for (size_t i = 0; ok && i < network->fingering_count; i++) {
        char *path = bs_format("%s/%s.csv", folder, network->fingerings[i].name);
        ok = bs_impedance_write(path, &impedances[i], error);
        free(path);
    }
    if (ok)
        json_object_set_new(cli->result, "output", bs_json_string(folder));
    return ok;
}

static bool present_chart(struct cli *cli, const struct bs_model *model,
                          const struct bs_network *network, struct bs_error *error)
{
    size_t count = network->fingering_count;
    struct bs_impedance *impedances = bs_alloc(count, sizeof *impedances);
    bool ok =
        input_refuse(cli, (const char *const[]){"look-from-mm", "plot", NULL}, "--fingers all",
                     error) &&
        input_band(cli, impedances, error) &&
        (count * impedances->count <= MOST_VALUES ||
         bs_fail(
             error, BS_RANGE,
             "%zu fingerings at %zu frequencies are past the limit of %d values; raise --step-hz",
             count, impedances->count, MOST_VALUES));
    for (size_t i = 1; ok && i < count; i++)
        ok = input_band(cli, &impedances[i], error);
    if (ok)
        bs_model_chart(model, network, impedances);
    ok = ok && write_chart(cli, network, impedances, error);
    if (ok)
        impedance_present_chart(
            cli, network, impedances,
            bs_plane_wave_limit_hz(&model->air, bs_bore_widest_m(&network->bore)));
    for (size_t i = 0; i < count; i++)
        bs_impedance_clear(&impedances[i]);
    free(impedances);
    return ok;
}

/* Unless the chart has a fingering of that name. */
static bool wants_all(const struct cli *cli, const struct bs_network *network)
{
    size_t fingering = 0;
    struct bs_error ignored;
    return !strcmp(cli_text(cli, "fingers", ""), "all") && network->fingering_count &&
           !bs_network_find(network, "all", &fingering, &ignored);
}

static void report_curved(struct cli *cli, struct bs_model model,
                          const struct bs_instrument *instrument)
{
    model.branches = &instrument->branches;
    struct bs_waveguide guide = bs_model_waveguide(&model, &instrument->bore);
    double top_hz = fmin(floor(bs_curved_top_hz(&guide, &model.air)), BS_MODEL_MOST_HZ);
    bs_waveguide_clear(&guide);
    json_object_set_new(cli->result, "curved_to_hz",
                        model.curved ? json_real(top_hz) : json_null());
    if (top_hz == 0)
        bs_warn("%s is too jagged for curved waves to be computed everywhere, so plane waves are "
                "used where the wall is less steep",
                cli->operands[0]);
    else if (top_hz < cli_number(cli, "high-hz", 5000))
        cli_say(cli, "Above %g Hz, plane waves are used instead of curved waves.", top_hz);
}

static bool present_bore(struct cli *cli, struct bs_instrument *instrument, struct bs_error *error)
{
    static const char *const unused[] = {"radius-mm", "columns", "scale", NULL};
    const struct bs_bore *bore = &instrument->bore;
    struct bs_model model;
    bool all = wants_all(cli, &instrument->network);
    if (!input_refuse(cli, unused, "a bore", error) || !input_model(cli, &model, error) ||
        !(all || (input_finger(cli, cli->operands[0], instrument, error) &&
                  cut_bore(cli, instrument, error) &&
                  input_simulate(cli, bore, &instrument->branches, &instrument->impedance, error))))
        return false;
    const char *fingering = input_fingering_name(instrument);
    double length_mm = 1000 * bs_bore_length_m(bore), entrance_m = bore->points[0].radius_m;
    double rim_mm = 1000 * bore->points[bore->count - 1].radius_m;
    char *conditions = input_describe_model(cli);
    char *subtitle =
        bs_format("Model of %.1f mm, radius %.2f to %.2f mm; %s%s%s", length_mm, 1000 * entrance_m,
                  rim_mm, conditions, fingering ? "; fingering " : "", fingering ? fingering : "");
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
                                     cli_text(cli, "waves", "curved")));
    input_report_network(cli, instrument);
    report_curved(cli, model, instrument);
    if (instrument->network.family == BS_BRASS ||
        instrument->network.family == BS_FAMILY_UNSTATED) {
        char *brassiness = brassiness_report(cli, bore, 0);
        cli_say(cli, "%s", brassiness);
        free(brassiness);
    }
    bool ok =
        all ? present_chart(cli, &model, &instrument->network, error)
            : impedance_present(cli, &instrument->impedance, cli->operands[0], subtitle,
                                bs_plane_wave_limit_hz(&model.air, bs_bore_widest_m(bore)), error);
    free(subtitle);
    free(conditions);
    return ok;
}

static bool present_measured(struct cli *cli, struct bs_impedance *impedance,
                             struct bs_error *error)
{
    static const char *const unused[] = {"look-from-mm", "step-hz",   "radiation", "waves",
                                         "unit",         "diameter",  "origin",    "holes",
                                         "chart",        "hole-ends", NULL};
    static const char *const for_scaling[] = {"radius-mm", "celsius", "humidity-percent", NULL};
    static const char *const of_sets[] = {"fingers", NULL};
    bool scaling = impedance->normalised && cli_has(cli, "radius-mm");
    struct bs_model model;
    if (!input_refuse(cli, unused, "an impedance file", error) ||
        !(stored_is_impedance(cli->operands[0]) ||
          input_refuse(cli, of_sets, "an impedance file", error)) ||
        !(scaling ||
          input_refuse(cli, for_scaling,
                       "an impedance file, unless it is normalised and --radius-mm scales it",
                       error)) ||
        !input_model(cli, &model, error) || !input_trim(cli, cli->operands[0], impedance, error))
        return false;
    if (scaling)
        bs_impedance_scale(impedance,
                           bs_plane_impedance(&model.air, cli_number(cli, "radius-mm", 0) / 1000));
    json_object_set_new(cli->result, "source", json_string("impedance"));
    return impedance_present(cli, impedance, cli->operands[0],
                             stored_is_impedance(cli->operands[0])
                                 ? "Impedance as measured with the head"
                                 : "Impedance as read from the file",
                             0, error);
}

bool impedance_of_file(struct cli *cli, struct bs_error *error)
{
    struct bs_instrument instrument = {0};
    bool ok = input_read_whole(cli, cli->operands[0], &instrument, error) &&
              (instrument.bore.count ? present_bore(cli, &instrument, error)
                                     : present_measured(cli, &instrument.impedance, error));
    bs_instrument_clear(&instrument);
    return ok;
}
