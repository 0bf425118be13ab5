/* An impedance for people and scripts, wherever it came from. */
#ifndef BS_CLIENTS_COMMON_IMPEDANCE_VIEW_H
#define BS_CLIENTS_COMMON_IMPEDANCE_VIEW_H

#include "bore/network.h"
#include "bore/resonance.h"
#include "clients/common/picture.h"

#define PRESENT_A4_OPTION                                                                          \
    {                                                                                              \
        "a4-hz", CLI_NUMBER, "F", "the pitch of A4, for naming the notes (440)", .least = 300,     \
                                                                                 .most = 600       \
    }

/* Level and phase in two panels, with the peaks named. It points into itself, so do not copy it. */
struct impedance_drawing {
    struct bs_figure level, phase; /* `level` is the figure to write */
    double *levels_db[2], *phases_degrees[2];
    struct bs_marker *markers;
    struct bs_shade doubtful;
};

/* `plane_limit_hz`, unless 0, is where plane waves fail. `peaks` may be NULL. Keeps pointers to
 * the impedance's frequencies. */
void impedance_drawing_start(struct impedance_drawing *drawing,
                             const struct bs_impedance *impedance,
                             const struct bs_resonances *peaks, double plane_limit_hz);
/* Lays a second curve over the first, and names both. */
void impedance_drawing_overlay(struct impedance_drawing *drawing, const struct bs_impedance *other,
                               const char *first_name, const char *other_name);
void impedance_drawing_clear(struct impedance_drawing *drawing);

/* Prints the resonances of each fingering, and puts them in the result. */
void impedance_present_chart(struct cli *cli, const struct bs_network *network,
                             const struct bs_impedance *impedances, double plane_limit_hz);

/* Writes -o and --plot where given, prints the resonances, and puts them in the result. They
 * are the minima if the result's `family`, or else --family, is that of a flute. */
bool impedance_present(struct cli *cli, const struct bs_impedance *impedance, const char *title,
                       const char *subtitle, double plane_limit_hz, struct bs_error *error);

#endif
