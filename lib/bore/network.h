/* An instrument as a network: a main bore, the holes and valves on it, and a fingering chart. */
#ifndef BS_BORE_NETWORK_H
#define BS_BORE_NETWORK_H

#include "bore/edit.h"

enum {
    BS_LABEL_SIZE = 64,
    BS_MOST_BRANCHES = 256,
    BS_MOST_FINGERINGS = 1000,
    BS_MOST_TRANSPOSITION = 36,
};
/* In place of a fingering's number: every hole open, and no valve pressed. */
#define BS_NO_FINGERING ((size_t)-1)

enum bs_branch_kind {
    BS_HOLE,  /* a leak is a small hole that no fingering closes */
    BS_VALVE, /* a loop that takes the place of the bore from x_m to rejoin_x_m; also a slide */
};

struct bs_branch {
    enum bs_branch_kind kind;
    char label[BS_LABEL_SIZE];
    double x_m, rejoin_x_m;        /* a hole has only the first */
    double length_m;               /* of the chimney or the loop */
    double radius_m, far_radius_m; /* where it leaves the bore, and at its other end */
    double closed;                 /* from 0, open or raised, to 1, closed or pressed */
    bool unflanged; /* a hole is a thin pipe on the bore, and is not drilled through a wall */
};

/* A model places these by their distance from the rim, so they stay right for a bore that is cut or
 * changed nearer to the mouthpiece. Those beyond its entrance are left out. */
struct bs_branches {
    struct bs_branch *items; /* by rising x */
    size_t count;
    double rim_x_m;
    double end_closed; /* as `closed`, for the main bore's own opening */
};

struct bs_chart_entry {
    char name[BS_LABEL_SIZE];
    double *closed; /* one for each branch */
    double end_closed;
};

/* Lips and reeds play at the maxima of the impedance, and the jet of a flute at its minima. */
enum bs_family {
    BS_FAMILY_UNSTATED,
    BS_BRASS,
    BS_REED,
    BS_FLUTE,
};

/* The name of each, up to a NULL. That of the first is empty. */
extern const char *const bs_family_names[];

struct bs_network {
    struct bs_bore bore; /* with no valve pressed */
    struct bs_branches branches;
    struct bs_chart_entry *fingerings;
    size_t fingering_count;
    enum bs_family family;
    int transposition; /* semitones from the sound up to the written note: 2 for a B flat trumpet */
};

/* Adds a branch in its place by x, unless it does not fit the bore or the other branches. It is
 * open in each fingering that the network already has. */
bool bs_network_add_branch(struct bs_network *network, const struct bs_branch *branch,
                           struct bs_error *error);
/* The new fingering has everything open. It stays valid until the next is added. */
struct bs_chart_entry *bs_network_add_fingering(struct bs_network *network, const char *name);
struct bs_network bs_network_copy(const struct bs_network *network);
/* Puts a section, which may have no points, in place of a stretch of the main bore, and moves the
 * branches beyond it. Fails if one in the stretch would lose its place or no longer fit. */
bool bs_network_splice(struct bs_network *network, struct bs_stretch old,
                       const struct bs_bore *section, struct bs_error *error);
/* Adds `shift_m` to every x. */
void bs_network_shift(struct bs_network *network, double shift_m);
void bs_network_clear_chart(struct bs_network *network);
/* Harmless on a zeroed one. */
void bs_network_clear(struct bs_network *network);

/* Whether the branch fits the bore. */
bool bs_branch_check(const struct bs_branch *branch, const struct bs_bore *bore,
                     struct bs_error *error);

/* The number in a label such as "position4", which is a trombone's; NULL for any other label. */
const char *bs_slide_position(const char *label);

/* NULL if no branch has that label. */
struct bs_branch *bs_network_branch(const struct bs_network *network, const char *label);
/* The number of a fingering, whose case counts only where two differ by it. Fails with a list of
 * those that there are. */
bool bs_network_find(const struct bs_network *network, const char *name, size_t *fingering,
                     struct bs_error *error);

/* The air column of one fingering. The bore runs through the loops of the pressed valves, so its x
 * is the distance that the sound travels. The branches are the holes, and any valves that are
 * partly pressed: give them to a model as bs_model.branches. Clear both. */
void bs_network_finger(const struct bs_network *network, size_t fingering, struct bs_bore *bore,
                       struct bs_branches *branches);
/* Where a place on that bore lies: gives the valve whose loop holds it and sets `x_m` to the
 * distance along the loop, or gives NULL and sets `x_m` to the place on the main bore. */
const struct bs_branch *bs_network_locate(const struct bs_network *network, size_t fingering,
                                          double *x_m);
/* The reverse: NaN if the sound of that fingering does not pass there. */
double bs_network_path_m(const struct bs_network *network, size_t fingering,
                         const struct bs_branch *valve, double x_m);

/* One past the last branch that lies in the stretch which this one bypasses. */
size_t bs_branches_after(const struct bs_branches *branches, size_t index);
/* Adds a branch with no check, and gives its index. */
size_t bs_branches_insert(struct bs_branches *branches, const struct bs_branch *branch);
/* Copies. The second is for bs_bore_reversed() of a bore of that length. */
struct bs_branches bs_branches_copy(const struct bs_branches *branches);
struct bs_branches bs_branches_reversed(const struct bs_branches *branches, double length_m);
void bs_branches_clear(struct bs_branches *branches);

/* A round leak through a wall of the usual thickness for brass. */
struct bs_branch bs_branch_leak(double x_m, double radius_m);

#endif
