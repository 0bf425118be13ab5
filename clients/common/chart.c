#include "clients/common/chart.h"

#include "clients/common/input.h"
#include "proto/json.h"

static json_t *describe_part(const struct bs_network *network, size_t index)
{
    const struct bs_branch *branch = &network->branches.items[index];
    json_t *closed = json_array();
    for (size_t i = 0; i < network->fingering_count; i++)
        json_array_append_new(closed, json_real(network->fingerings[i].closed[index]));
    return json_pack("{so ss so}", "label", bs_json_string(branch->label), "kind",
                     branch->kind == BS_HOLE            ? "hole"
                     : bs_slide_position(branch->label) ? "position"
                                                        : "valve",
                     "closed", closed);
}

/* A chart may also cover the end of the bore, as a hand or a stopper does. */
static void add_end(const struct bs_network *network, json_t *parts)
{
    json_t *closed = json_array();
    bool used = false;
    for (size_t i = 0; i < network->fingering_count; i++) {
        json_array_append_new(closed, json_real(network->fingerings[i].end_closed));
        used = used || network->fingerings[i].end_closed > 0;
    }
    if (used)
        json_array_append_new(
            parts, json_pack("{ss ss sO}", "label", "bell", "kind", "hole", "closed", closed));
    json_decref(closed);
}

static json_t *describe(const struct bs_network *network)
{
    json_t *names = json_array(), *parts = json_array();
    for (size_t i = 0; i < network->fingering_count; i++)
        json_array_append_new(names, bs_json_string(network->fingerings[i].name));
    for (size_t i = 0; i < network->branches.count; i++)
        json_array_append_new(parts, describe_part(network, i));
    add_end(network, parts);
    return json_pack("{so so ss si}", "names", names, "parts", parts, "family",
                     bs_family_names[network->family], "transposition", network->transposition);
}

json_t *chart_load(const char *operand, struct bs_error *error)
{
    struct bs_instrument instrument = {0};
    struct bs_error as_instrument;
    bool ok = input_open_alone(operand, &instrument, &as_instrument);
    if (!ok) {
        bs_instrument_clear(&instrument);
        ok = bs_chart_read_alone(operand, &instrument, error);
        /* A file that does not begin as a chart was meant as an instrument. */
        if (!ok && !instrument.network.fingering_count)
            *error = as_instrument;
    }
    ok = ok && (instrument.network.fingering_count ||
                bs_fail(error, BS_BAD_DATA, "%s: has no fingering chart", operand));
    json_t *chart = ok ? describe(&instrument.network) : NULL;
    bs_instrument_clear(&instrument);
    return chart;
}
