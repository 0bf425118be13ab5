/* The search for the radii that bring a goal's notes closest to their targets. */
#ifndef BS_CLIENTS_DESIGN_SEARCH_H
#define BS_CLIENTS_DESIGN_SEARCH_H

#include "clients/design/freedom.h"
#include "clients/design/trial.h"

struct search {
    const struct goal *goal;
    const struct freedom *freedom;
    struct trial *trial;
    size_t starts; /* the freedom's own, and then random ones that are the same on every run */
    size_t trials; /* counts the sections tried */
};

/* The radii are rounded to a micrometre, and within their bounds. */
bool search_run(struct search *search, struct numbers *radii_mm, struct bs_error *error);

#endif
