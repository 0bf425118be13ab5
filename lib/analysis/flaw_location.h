/* The one small dent or leak that best explains how two impedances differ. */
#ifndef BS_ANALYSIS_FLAW_LOCATION_H
#define BS_ANALYSIS_FLAW_LOCATION_H

#include "analysis/dents.h"
#include "analysis/difference.h"
#include "bore/network.h"

#define BS_LEAK_HZ 500.0

/* Of the round hole in a thin wall that has this admittance at BS_LEAK_HZ. */
double bs_leak_diameter_m(const struct bs_air *air, double admittance);

struct bs_flaw {
    bool leak;
    double x_m;
    double volume_m3;    /* of a dent: what the second bore has more; negative if it is narrower */
    double leak_pa_s_m3; /* a leak's impedance at BS_LEAK_HZ */
    bool in_first;       /* the leak is in the first bore, and not the second */
    double speed_ratio;  /* of the second's air to the first's, as fitted with it */
    double explained;    /* the share of the difference beyond noise, in power */
};

struct bs_flaw_search {
    bool found;         /* one flaw explains most of the difference */
    bool at_end;        /* or else the open end does, as another room would */
    bool guide_matches; /* the difference is gross, and one impedance is plainly the guide's */
    struct bs_flaw flaw;
    double pulled_m; /* or else the second's tube is this much longer, as at a slide; or 0 */
    struct bs_account account;
    /* Depths are minus the guide's x. The least dent is NaN if what is unexplained could hide any.
     */
    struct bs_examined examined;
};

/* Both impedances are in Pa s/m3, at the entrance of the guide: a bore, with its branches, that
 * need be right only up to the flaw. */
struct bs_flaw_search bs_flaw_locate(const struct bs_bore *guide,
                                     const struct bs_branches *branches, const struct bs_air *air,
                                     const struct bs_impedance *first,
                                     const struct bs_impedance *second);

#endif
