/* The section that a design may change: cones, whose radii move between bounds. */
#ifndef BS_CLIENTS_DESIGN_FREEDOM_H
#define BS_CLIENTS_DESIGN_FREEDOM_H

#include "clients/design/workshop.h"

struct freedom {
    struct bs_stretch old; /* what it replaces */
    struct numbers lengths_mm;
    struct numbers start_mm, least_mm, most_mm; /* the radii: one more than the lengths */
    bool widens;                                /* no radius is less than the one before */
};

extern const struct cli_option freedom_options[];

bool freedom_read(const struct cli *cli, const struct bs_bore *bore, struct freedom *freedom,
                  struct bs_error *error);

/* A copy of the bore with a section of those radii. */
struct bs_bore freedom_apply(const struct freedom *freedom, const struct bs_bore *bore,
                             const double *radii_mm);

#endif
