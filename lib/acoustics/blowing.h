/* What a musician gets from an instrument. */
#ifndef BS_ACOUSTICS_BLOWING_H
#define BS_ACOUSTICS_BLOWING_H

#include "acoustics/settle.h"
#include "acoustics/solutions.h"

enum {
    BS_USUAL_HARMONICS = 6
};

struct bs_blowing {
    struct bs_solutions solutions;
    /* The one that an attack leads to; else the strongest that is stable; else the strongest. NULL
     * if there are no solutions. */
    const struct bs_solution *played;
    bool starts; /* an attack leads to it */
    enum bs_outcome attack;
    struct bs_solution attacked; /* that run's end, unless it is silent */
    double unreached_hz; /* unless 0, the f0 of a solution left out for want of impedance */
};

/* Every solution, and which are stable. With 0 harmonics it takes the usual number, or as many as
 * the impedance reaches. Fails if the musician makes no sense or the impedance is too short, and
 * not if nothing sounds. Clear the result either way. */
bool bs_blow(struct bs_resonator *resonator, const struct bs_musician *musician, size_t harmonics,
             struct bs_blowing *blowing, struct bs_error *error);
void bs_blowing_clear(struct bs_blowing *blowing);

struct bs_wish {
    int regime;
    double f0_hz;       /* unless 0, the lips bend the note as near to this as they can */
    bool nearest;       /* change the lips' frequency least; otherwise it is mid-way in its range */
    bool mass_may_vary; /* where no frequency will do */
};

/* Changes the musician's lips so that an attack plays the regime, and blows as above. Fails with
 * BS_NOT_FOUND if none do. */
bool bs_blow_wish(struct bs_resonator *resonator, const struct bs_wish *wish,
                  struct bs_musician *musician, size_t harmonics, struct bs_blowing *blowing,
                  struct bs_error *error);

#endif
