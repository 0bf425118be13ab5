/* The impedances of an examination, and which holes and valves were down for each. */
#include "clients/analyse/examination.h"

#include "base/log.h"
#include "base/memory.h"
#include "clients/common/source.h"
#include "clients/common/stored_impedance.h"
#include "clients/common/tuning_view.h"
#include "formats/music/fingering.h"
#include "formats/table/heading.h"

#include <ctype.h>
#include <string.h>

#define STAND_IN_RADIUS_M 0.1

/* The tables can be read only against a bore, and the true one is what is sought. */
static bool load_tables(struct examination *examination, struct bs_error *error)
{
    const struct cli *cli = examination->cli;
    struct bs_reconstruction_request *request = &examination->request;
    struct bs_file_hints hints = {.unit_m = bs_length_unit_m(cli_text(cli, "unit", "")),
                                  .diameter = cli_has(cli, "diameter"),
                                  .holes_path = cli_text(cli, "holes", NULL),
                                  .chart_path = cli_text(cli, "chart", NULL)};
    if (!hints.holes_path)
        return !hints.chart_path || bs_fail(error, BS_USAGE, "--chart needs --holes");
    struct bs_network stand_in = {0}, *network = &examination->tables.network;
    bs_bore_add(&stand_in.bore, 0, STAND_IN_RADIUS_M);
    bs_bore_add(&stand_in.bore, request->length_m > 0 ? request->length_m : BS_BORE_MOST_LENGTH_M,
                STAND_IN_RADIUS_M);
    if (!bs_instrument_of_network(stand_in, &hints, &examination->tables, error) ||
        !input_settle(cli, network, error))
        return false;
    bs_warnings_log(&examination->tables.warnings);
    for (const struct bs_branch *each = network->branches.items;
         each < network->branches.items + network->branches.count; each++) {
        bool hole = each->kind == BS_HOLE;
        if (hole ? request->hole_count == BS_RECONSTRUCTION_MOST_HOLES
                 : request->valve_count == BS_RECONSTRUCTION_MOST_VALVES)
            return bs_fail(error, BS_RANGE, "%s: a fit takes at most %d holes or %d valves",
                           hints.holes_path, BS_RECONSTRUCTION_MOST_HOLES,
                           BS_RECONSTRUCTION_MOST_VALVES);
        if (each->length_m <= 0 || each->x_m <= 0 || (!hole && request->hole_count) ||
            (hole && request->valve_count))
            return bs_fail(error, BS_BAD_DATA,
                           "%s: %s cannot be fitted: each needs a length and a place past the "
                           "entrance, and holes and valves cannot be mixed",
                           hints.holes_path, each->label);
        *(hole ? &examination->holes[request->hole_count++]
               : &examination->valves[request->valve_count++]) = *each;
    }
    return true;
}

/* Takes over both texts. */
static struct measurement *add_measurement(struct examination *examination, char *operand,
                                           char *fingering)
{
    size_t index = examination->request.impedance_count++;
    struct measurement *each = &examination->measurements[index];
    each->operand = operand;
    each->fingering = fingering;
    examination->impedances[index] =
        (struct bs_measured_fingering){operand, &each->impedance, each->closed, 0};
    return each;
}

static bool load_file(const struct cli *cli, struct measurement *each, struct bs_error *error)
{
    struct bs_instrument file = {0};
    bool ok = input_read_other(cli, each->operand, &file, error) &&
              (file.impedance.count ||
               bs_fail(error, BS_BAD_DATA, "%s holds a bore, and not an impedance or a scan",
                       each->operand));
    each->impedance = file.impedance;
    file.impedance = (struct bs_impedance){0};
    bs_instrument_clear(&file);
    return ok && input_trim(cli, each->operand, &each->impedance, error);
}

bool examination_is_of_set(const struct cli *cli)
{
    return cli->operand_count == 1 && !cli_has(cli, "fingers") &&
           (stored_is_impedance(cli->operands[0]) || source_is_scan(cli->operands[0]));
}

static bool load_set(struct examination *examination, const char *operand, struct bs_error *error)
{
    struct bs_fingered_impedances set;
    bool ok = fingerings_load(examination->cli, operand, false, &set, error) &&
              (set.count <= BS_RECONSTRUCTION_MOST_IMPEDANCES ||
               bs_fail(error, BS_RANGE, "%s: the limit is %d fingerings", operand,
                       BS_RECONSTRUCTION_MOST_IMPEDANCES));
    size_t first = examination->request.valve_count ? set.count : bs_fingered_first_position(&set);
    if (ok && first < set.count)
        bs_warn("%s: only the slide's position 1 is fitted, so the tube that the other positions "
                "add is not examined",
                operand);
    for (size_t i = 0; ok && i < set.count; i++) {
        if (first < set.count && i != first)
            continue;
        char *name =
            set.count > 1 ? bs_format("%s@%s", operand, set.names[i]) : bs_copy_text(operand);
        add_measurement(examination, name, bs_copy_text(set.names[i]))->impedance =
            set.impedances[i];
        set.impedances[i] = (struct bs_impedance){0};
    }
    examination->request.model.air = set.air;
    if (!examination->tables.network.family)
        examination->tables.network.family = set.network.family;
    bs_fingered_clear(&set);
    return ok;
}

/* A file is named after its fingering, as 13.csv, or with that after an underscore, as Z_f13.txt.
 */
static char *name_from_path(const struct bs_network *network, const char *path)
{
    if (stored_is_impedance(path) && strchr(path, '@'))
        return bs_copy_text(strrchr(path, '@') + 1);
    const char *start = strrchr(path, '/') ? strrchr(path, '/') + 1 : path,
               *dot = strrchr(start, '.');
    char *stem = bs_format("%.*s", dot ? (int)(dot - start) : (int)strlen(start), start),
         *name = stem;
    struct bs_error unused;
    size_t row = 0;
    while (strchr(name, '_') &&
           !(network->fingering_count && bs_network_find(network, name, &row, &unused)))
        name = strchr(name, '_') + 1;
    memmove(stem, name, strlen(name) + 1);
    return stem;
}

static bool load_measurements(struct examination *examination, struct bs_error *error)
{
    const struct cli *cli = examination->cli;
    const struct bs_network *network = &examination->tables.network;
    const char *names = cli_text(cli, "fingers", NULL);
    if (examination_is_of_set(cli))
        return load_set(examination, cli->operands[0], error);
    for (size_t i = 0; i < cli->operand_count; i++) {
        const char *operand = cli->operands[i];
        char *name = NULL;
        if (names) {
            size_t length = cli->operand_count > 1 ? strcspn(names, ",") : strlen(names);
            if (!length || (names[length] == ',') != (i + 1 < cli->operand_count))
                return bs_fail(error, BS_USAGE,
                               "--fingers needs one name for each impedance, with commas between");
            name = bs_format("%.*s", (int)length, names);
            names += length + (names[length] == ',');
        } else if (cli->operand_count > 1 || network->fingering_count) {
            name = name_from_path(network, operand);
        }
        if (!load_file(cli, add_measurement(examination, bs_copy_text(operand), name), error))
            return false;
    }
    return true;
}

static bool finger_by_chart(struct examination *examination, size_t index, struct bs_error *error)
{
    const struct bs_network *network = &examination->tables.network;
    struct measurement *each = &examination->measurements[index];
    size_t row = 0;
    if (!bs_network_find(network, each->fingering, &row, error)) {
        bs_error_prefix(error, "%s (see --fingers)", each->operand);
        return false;
    }
    const struct bs_chart_entry *entry = &network->fingerings[row];
    bool whole = entry->end_closed == 0;
    for (size_t i = 0; i < network->branches.count; i++) {
        if (examination->request.hole_count)
            each->closed[i] = entry->closed[i];
        else if (entry->closed[i] > 0)
            examination->impedances[index].pressed |= 1U << i;
        whole = whole &&
                (examination->request.hole_count || entry->closed[i] == 0 || entry->closed[i] == 1);
    }
    return whole ||
           bs_fail(error, BS_BAD_DATA,
                   "%s: a fingering with a valve half down, or a covered end, cannot be fitted",
                   each->operand);
}

/* With no chart, a fingering's name lists its valves, perhaps after a word: 13, 1+3 or f13. */
static bool finger_by_name(struct examination *examination, size_t index, struct bs_error *error)
{
    struct bs_reconstruction_request *request = &examination->request;
    const struct measurement *each = &examination->measurements[index];
    const char *digits = each->fingering + strcspn(each->fingering, "0123456789");
    struct bs_fingering parsed;
    if (!bs_fingering_parse(*digits ? digits : each->fingering, &parsed, error) ||
        parsed.name[strspn(parsed.name, "0123456789")] || strlen(parsed.name) > 9 ||
        (*parsed.name == '0' && parsed.name[1]))
        return bs_fail(error, BS_USAGE,
                       "%s: '%s' does not say which valves were down; name it like 0 or 13, or see "
                       "--fingers and --chart",
                       each->operand, each->fingering);
    for (const char *digit = parsed.name; *digit > '0'; digit++) {
        size_t valve = (size_t)(*digit - '1');
        if (valve >= request->valve_count && examination->tables.network.branches.count)
            return bs_fail(error, BS_BAD_DATA, "%s: --holes has no valve %c", each->operand,
                           *digit);
        for (; request->valve_count <= valve; request->valve_count++)
            examination->valves[request->valve_count] =
                (struct bs_branch){.kind = BS_VALVE, .label = {(char)('1' + request->valve_count)}};
        examination->impedances[index].pressed |= 1U << valve;
    }
    return true;
}

bool examination_load_fingerings(struct examination *examination, struct bs_error *error)
{
    struct bs_reconstruction_request *request = &examination->request;
    request->impedances = examination->impedances;
    request->holes = examination->holes;
    request->valves = examination->valves;
    if (!load_tables(examination, error) || !load_measurements(examination, error))
        return false;
    bool charted = examination->tables.network.fingering_count > 0;
    if (request->hole_count && !charted)
        return (request->impedance_count == 1 && !cli_has(examination->cli, "fingers")) ||
               bs_fail(error, BS_USAGE,
                       "fingerings of holes need --chart; without a chart, every hole is open");
    if (!examination->measurements->fingering ||
        (request->impedance_count == 1 && !request->valve_count && !charted))
        return true;
    bool open = charted || request->valve_count;
    for (size_t i = 0; i < request->impedance_count; i++) {
        if (!(charted ? finger_by_chart : finger_by_name)(examination, i, error))
            return false;
        open = open || !examination->impedances[i].pressed;
        for (size_t k = 0; k < i && !request->hole_count; k++)
            if (examination->impedances[k].pressed == examination->impedances[i].pressed)
                return bs_fail(error, BS_USAGE, "%s and %s have the same fingering",
                               examination->impedances[k].name, examination->impedances[i].name);
    }
    return open || bs_fail(error, BS_USAGE,
                           "the fit needs the fingering 0, with no valve pressed; if the "
                           "instrument has no valves, give only its shortest fingering, as in %s",
                           examination->measurements->operand);
}
