/* The bore that is worked on, and options that name places and parts of it. Places are distances
 * from the mouthpiece. */
#ifndef BS_CLIENTS_COMMON_WORKSHOP_H
#define BS_CLIENTS_COMMON_WORKSHOP_H

#include "bore/edit.h"
#include "clients/common/input.h"

/* A quarter of a trumpet's leadpipe. */
#define WORKSHOP_USUAL_CONE_MM 55.0
enum {
    MOST_NUMBERS = 256
};

struct numbers {
    double values[MOST_NUMBERS];
    size_t count;
};

/* An option's numbers, which commas part; none if it is absent. */
bool numbers_read(const struct cli *cli, const char *option, double least, double most,
                  struct numbers *numbers, struct bs_error *error);
/* Repeats a lone number `count` times, and fails if there are neither one nor so many. */
bool numbers_spread(struct numbers *numbers, const char *option, size_t count, const char *of_what,
                    struct bs_error *error);

/* A plain duct, with x from 0. */
bool workshop_load(const struct cli *cli, const char *operand, struct bs_bore *bore,
                   struct bs_error *error);

/* A BORE operand with INPUT_NETWORK_OPTIONS, and x from 0. Clear it either way. */
bool workshop_load_instrument(const struct cli *cli, const char *operand,
                              struct bs_instrument *instrument, struct bs_error *error);

/* Whether WORKSHOP_OUTPUT_OPTIONS ask for more than a plain bore. */
bool workshop_writes_network(const struct cli *cli);
/* Fails if those options would lose a part of the instrument. */
bool workshop_check_output(const struct cli *cli, const struct bs_instrument *instrument,
                           struct bs_error *error);
/* Writes the whole network where those options have room for it, or else the one bore. */
bool workshop_write(struct cli *cli, const struct bs_network *network,
                    const struct bs_bore *fingered, struct bs_error *error);

/* Checks an option's place, and moves it onto a point of the bore that is within 0.05 mm. */
bool workshop_place(const struct bs_bore *bore, const char *option, double *x_m,
                    struct bs_error *error);
/* What a new section of that length replaces, by --start-mm and --end-mm. */
bool workshop_stretch(const struct cli *cli, const struct bs_bore *bore, double length_m,
                      struct bs_stretch *stretch, struct bs_error *error);

/* Cones between those radii, of those lengths: one fewer. */
struct bs_bore workshop_cones(const double *radii_mm, const struct numbers *lengths_mm);

#define WORKSHOP_OUTPUT_OPTIONS                                                                    \
    {"output", CLI_TEXT, "FILE",                                                                   \
     "write the new bore: .csv, .ow (with holes and chart), or openwind text", .required = false}, \
        {"holes-output", CLI_TEXT, "FILE", "write its table of holes and valves",                  \
         .required = false},                                                                       \
    {                                                                                              \
        "chart-output", CLI_TEXT, "FILE", "write its fingering chart", .required = false           \
    }
#define WORKSHOP_STRETCH_OPTIONS                                                                   \
    {"start-mm", CLI_NUMBER, "X", "where the section starts, from the mouthpiece (trumpet: 87)",   \
     .most = 25000},                                                                               \
    {                                                                                              \
        "end-mm", CLI_NUMBER, "X", "where the old section ends (it is as long as the new one)",    \
            .most = 25000                                                                          \
    }

#endif
