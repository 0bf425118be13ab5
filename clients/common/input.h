/* BORE and IMPEDANCE operands, and the model that turns the one into the other. */
#ifndef BS_CLIENTS_COMMON_INPUT_H
#define BS_CLIENTS_COMMON_INPUT_H

#include "bore/model.h"
#include "clients/common/cli.h"
#include "formats/instrument/instrument.h"

/* Rows of a verb's table: what a file may leave unsaid, the air, and the model. */
#define INPUT_BORE_OPTIONS                                                                         \
    {"unit", CLI_TEXT, "UNIT", "the unit of a bore file that states none: m, cm, mm or in",        \
     .required = false},                                                                           \
        {"diameter", CLI_FLAG, NULL, "the widths of a bore file without headings are diameters",   \
         .required = false},                                                                       \
    {                                                                                              \
        "origin", CLI_TEXT, "END", "the end that a bore file measures from: mouthpiece or bell",   \
            .required = false                                                                      \
    }
#define INPUT_CHART_OPTIONS                                                                        \
    {"holes", CLI_TEXT, "FILE", "a table of the bore's side holes and valves", .required = false}, \
        {"chart", CLI_TEXT, "FILE", "the fingering chart of those holes and valves",               \
         .required = false},                                                                       \
        {"family", CLI_TEXT, "NAME", "brass, reed or flute; a flute plays at the minima",          \
         .required = false},                                                                       \
    {                                                                                              \
        "hole-ends", CLI_TEXT, "KIND",                                                             \
            "the holes' outer ends: flanged (the default), or unflanged if thin",                  \
            .required = false                                                                      \
    }
#define INPUT_NETWORK_OPTIONS                                                                      \
    INPUT_CHART_OPTIONS,                                                                           \
    {                                                                                              \
        "fingers", CLI_TEXT, "NAME",                                                               \
            "a fingering of the chart (by default, nothing is closed or pressed)",                 \
            .required = false                                                                      \
    }
#define INPUT_IMPEDANCE_OPTIONS                                                                    \
    {"columns", CLI_TEXT, "FORM",                                                                  \
     "an impedance's columns: real-imag, magnitude-degrees or magnitude-radians",                  \
     .required = false},                                                                           \
    {                                                                                              \
        "scale", CLI_TEXT, "UNIT",                                                                 \
            "the unit of an impedance that states none: pa, mpa or normalised", .required = false  \
    }
#define INPUT_AIR_OPTIONS                                                                          \
    {"celsius",                                                                                    \
     CLI_NUMBER,                                                                                   \
     "T",                                                                                          \
     "the air's temperature (20)",                                                                 \
     .least = BS_AIR_LEAST_CELSIUS,                                                                \
     .most = BS_AIR_MOST_CELSIUS},                                                                 \
    {                                                                                              \
        "humidity-percent", CLI_NUMBER, "H", "the air's relative humidity (0)", .most = 100        \
    }
#define INPUT_WAVES_OPTION                                                                         \
    {                                                                                              \
        "waves", CLI_TEXT, "SHAPE",                                                                \
            "the waves in a bore's flares: curved (the default), plane or spherical",              \
            .required = false                                                                      \
    }
#define INPUT_MODEL_OPTIONS                                                                        \
    {"radiation", CLI_TEXT, "LOAD", "a bore's end: unflanged, flanged, open, closed or anechoic",  \
     .required = false},                                                                           \
        INPUT_WAVES_OPTION
#define INPUT_BAND_OPTIONS                                                                         \
    {"low-hz", CLI_NUMBER, "F", "the lowest frequency (for a bore, 20)", .most = 1e6},             \
        {"high-hz",  CLI_NUMBER, "F", "the highest frequency (for a bore, 5000)",                  \
         .least = 1, .most = 1e6},                                                                 \
    {                                                                                              \
        "step-hz", CLI_NUMBER, "F", "the step between frequencies (for a bore, 1)", .least = 1e-4, \
                                                                                    .most = 1e4    \
    }

/* The option's place among the words, from 1; 0 if it is absent. */
bool input_choose(const struct cli *cli, const char *name, const char *const *words, size_t *choice,
                  struct bs_error *error);

/* Whether the operand is that built-in bore. A file of its name comes first. */
bool input_is_built_in(const char *operand, const char *name);
/* bs_instrument_read() for a file, or for the name of an instrument that comes with borescan. */
bool input_open(const char *operand, const struct bs_file_hints *hints,
                struct bs_instrument *instrument, struct bs_error *error);
/* The same where no option can say how to read the file, so the error advises none. */
bool input_open_alone(const char *operand, struct bs_instrument *instrument,
                      struct bs_error *error);

/* Each of these reads a file or a built-in instrument, and warns of what it left out or assumed.
 * A model of the instrument's bore needs its branches too. */

/* With INPUT_NETWORK_OPTIONS. It is input_read_whole() and then input_finger(). */
bool input_read(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                struct bs_error *error);
/* With INPUT_CHART_OPTIONS, and nothing closed or pressed. */
bool input_read_whole(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                      struct bs_error *error);
/* A second instrument. --holes and --chart are not its own, but --fingers is if it has a chart. */
bool input_read_other(const struct cli *cli, const char *path, struct bs_instrument *instrument,
                      struct bs_error *error);
/* A part such as a mouthpiece, which must be a bore with no holes. */
bool input_read_duct(const struct cli *cli, const char *path, struct bs_bore *bore,
                     struct bs_error *error);

/* Heeds --family and --hole-ends. */
bool input_settle(const struct cli *cli, struct bs_network *network, struct bs_error *error);
/* Heeds --fingers, if the instrument has a bore. */
bool input_finger(const struct cli *cli, const char *operand, struct bs_instrument *instrument,
                  struct bs_error *error);
/* NULL if none was chosen. */
const char *input_fingering_name(const struct bs_instrument *instrument);
/* Puts `family`, `fingering` and the names of the `chart` into the result. */
void input_report_network(struct cli *cli, const struct bs_instrument *instrument);
/* Fails for a flute, and warns of a reed. */
bool input_check_lips(const char *operand, const struct bs_instrument *instrument,
                      struct bs_error *error);

bool input_model(const struct cli *cli, struct bs_model *model, struct bs_error *error);
/* The model in words; free() it. */
char *input_describe_model(const struct cli *cli);

/* A copy of the bore from a depth to the bell; of all of it for NaN. Fails, naming the option, if
 * the depth is outside it. */
bool input_cut(const char *path, const struct bs_instrument *instrument, const char *option,
               double depth_m, struct bs_bore *outer, struct bs_error *error);
/* An impedance with no values yet, over the band of the options. */
bool input_band(const struct cli *cli, struct bs_impedance *impedance, struct bs_error *error);
/* The model's impedance over that band. `branches` may be NULL. */
bool input_simulate(const struct cli *cli, const struct bs_bore *bore,
                    const struct bs_branches *branches, struct bs_impedance *impedance,
                    struct bs_error *error);
/* Leaves what lies between --low-hz and --high-hz. */
bool input_trim(const struct cli *cli, const char *path, struct bs_impedance *impedance,
                struct bs_error *error);

/* Fails if one of the options, which end with NULL, was given: it does not apply to `subject`. */
bool input_refuse(const struct cli *cli, const char *const *names, const char *subject,
                  struct bs_error *error);

#endif
