/* The instruments that have names, and the options that finger an instrument. */
#include "clients/common/input.h"

#include "base/log.h"
#include "base/memory.h"
#include "bore/builtin.h"
#include "clients/common/installed.h"
#include "formats/table/text.h"
#include "proto/json.h"

#include <string.h>
#include <sys/stat.h>

bool input_is_built_in(const char *operand, const char *name)
{
    struct stat status;
    return !strcmp(operand, name) && (stat(operand, &status) != 0 || S_ISDIR(status.st_mode));
}

bool input_open(const char *operand, const struct bs_file_hints *hints,
                struct bs_instrument *instrument, struct bs_error *error)
{
    if (input_is_built_in(operand, "trumpet"))
        return bs_instrument_of_network(bs_network_trumpet(), hints, instrument, error);
    if (input_is_built_in(operand, "flute"))
        return bs_instrument_of_network(
            (struct bs_network){.bore = bs_bore_flute(), .family = BS_FLUTE}, hints, instrument,
            error);
    char *name = bs_format("instruments/%s.ow", operand), *installed = NULL;
    if (!strchr(operand, '/') && input_is_built_in(operand, operand))
        installed = installed_data(name, error);
    bool ok = bs_instrument_read(installed ? installed : operand, hints, instrument, error);
    free(installed);
    free(name);
    return ok;
}

bool input_open_alone(const char *operand, struct bs_instrument *instrument, struct bs_error *error)
{
    if (input_open(operand, &(struct bs_file_hints){0}, instrument, error))
        return true;
    const char *advice = strrchr(error->message, ';');
    if (advice && strstr(advice, " --")) {
        char *cause = bs_format("%.*s", (int)(advice - error->message), error->message);
        bs_error_set(error, error->code, "%s; make an .ow file of it with borescan reshape", cause);
        free(cause);
    }
    return false;
}

bool input_settle(const struct cli *cli, struct bs_network *network, struct bs_error *error)
{
    static const char *const chimneys[] = {"flanged", "unflanged", NULL};
    size_t family = 0, ends = 0;
    if (!input_choose(cli, "family", bs_family_names + 1, &family, error) ||
        !input_choose(cli, "hole-ends", chimneys, &ends, error))
        return false;
    network->family = family ? (enum bs_family)family : network->family;
    for (size_t i = 0; i < network->branches.count; i++)
        network->branches.items[i].unflanged = ends == 2;
    return true;
}

bool input_finger(const struct cli *cli, const char *operand, struct bs_instrument *instrument,
                  struct bs_error *error)
{
    const struct bs_network *network = &instrument->network;
    const char *name = cli_text(cli, "fingers", NULL);
    size_t fingering = BS_NO_FINGERING;
    if (!instrument->bore.count)
        return true;
    char *composed = name ? bs_text_normalised(name, true) : NULL;
    bool found = !name || bs_network_find(network, composed, &fingering, error);
    free(composed);
    if (!found) {
        bs_error_prefix(error, "--fingers: %s", operand);
        return false;
    }
    bs_instrument_finger(instrument, fingering);
    if (!name && instrument->branches.count && network->fingering_count)
        bs_warn("%s: every hole is open; choose a fingering with --fingers, such as %s", operand,
                network->fingerings[0].name);
    return true;
}

const char *input_fingering_name(const struct bs_instrument *instrument)
{
    return instrument->fingering == BS_NO_FINGERING || !instrument->bore.count
               ? NULL
               : instrument->network.fingerings[instrument->fingering].name;
}

void input_report_network(struct cli *cli, const struct bs_instrument *instrument)
{
    const struct bs_network *network = &instrument->network;
    json_t *names = json_array();
    for (size_t i = 0; i < network->fingering_count; i++)
        json_array_append_new(names, bs_json_string(network->fingerings[i].name));
    const char *name = input_fingering_name(instrument);
    json_object_update_new(cli->result,
                           json_pack("{ss? so so}", "family",
                                     network->family ? bs_family_names[network->family] : NULL,
                                     "fingering", name ? bs_json_string(name) : json_null(),
                                     "chart", names));
}

bool input_check_lips(const char *operand, const struct bs_instrument *instrument,
                      struct bs_error *error)
{
    if (instrument->network.family == BS_REED)
        bs_warn("%s is a reed instrument, but the model is of lips, which sound above a resonance "
                "and not below it",
                operand);
    return instrument->network.family != BS_FLUTE ||
           bs_fail(error, BS_USAGE,
                   "%s is a flute: its jet plays at the impedance's minima, and lips do not. See "
                   "borescan intonation, or give --family brass to blow it as a tube",
                   operand);
}
