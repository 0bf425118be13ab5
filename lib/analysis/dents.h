/* Dents in one profile: short narrowings, with the same smooth bore on both sides. A maker may have
 * meant one; only a comparison with a sound instrument tells. */
#ifndef BS_ANALYSIS_DENTS_H
#define BS_ANALYSIS_DENTS_H

#include "analysis/profile.h"

/* A dent's depth depends on its length, which the sound hardly resolves. Limits of detection are
 * given for a dent that is this long from end to end. */
#define BS_USUAL_DENT_M 0.02
/* A place counts as examined if a dent of this share of its radius would show. */
#define BS_EXAMINED_DENT_SHARE 0.25

struct bs_dent {
    double depth_m;       /* where its middle is, from the rim */
    double narrowing_m;   /* the most that it takes from the radius */
    double uncertainty_m; /* of that */
    double length_m;      /* of a trough as deep, and as large */
    double radius_m;      /* of the bore around it */
};

/* By rising depth; free them. */
struct bs_dent *bs_dents_find(const struct bs_profile *profile, size_t *count);

/* A dent that would show at most of some places: as a share of the radius there, and its depth in
 * the narrower half of them. */
struct bs_least_dent {
    double share, narrow_m;
};

/* From the least depth at each of one or more places. */
struct bs_least_dent bs_least_dent_of(const double *depths_m, const double *radii_m, size_t count);

/* A stretch by depth, in which dents were looked for. All are NaN if there is none. */
struct bs_examined {
    double from_m, to_m;
    struct bs_least_dent least;
    double least_leak_m; /* the diameter that would show at most places; 0 if it is not known */
};
#define BS_NOT_EXAMINED ((struct bs_examined){NAN, NAN, {NAN, NAN}, 0})

struct bs_examined bs_dents_examined(const struct bs_profile *profile);

/* The value that nine in ten do not pass, which is what "most of" means here. Sorts them. */
double bs_most_of(double *values, size_t count);

#endif
