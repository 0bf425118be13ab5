/* The options that place valves in a bore and press them. */
#ifndef BS_CLIENTS_DESIGN_VALVES_H
#define BS_CLIENTS_DESIGN_VALVES_H

#include "clients/common/workshop.h"
#include "design/valves.h"

#define VALVES_OPTIONS                                                                             \
    {"valves-at-mm", CLI_NUMBER, "X",                                                              \
     "the valves' distance from the mouthpiece (in the main tube)", .most = 25000},                \
    {                                                                                              \
        "valve-lengths-mm", CLI_TEXT, "L,...",                                                     \
            "the tubing that each valve adds (in tune when used alone)", .required = false         \
    }

/* Keeps the model and the bore. */
bool valves_read(const struct cli *cli, const struct bs_model *model, const struct bs_bore *bore,
                 struct bs_valves *valves, struct bs_error *error);
/* From a fingering such as "13". */
bool valves_press(struct bs_valves *valves, const char *text, struct bs_valve_setting *setting,
                  struct bs_error *error);

/* Makes the valves of an instrument's file the default of those options, numbered along the bore.
 */
bool valves_adopt(const struct cli *cli, const struct bs_network *network, struct bs_error *error);

#endif
