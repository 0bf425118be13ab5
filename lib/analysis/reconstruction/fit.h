/* What the parts of a reconstruction share. The fit is a regularised Gauss-Newton fit of ln Z.
 * Its unknowns are the logarithm of the radius at knots, the nuisance terms, the holes and the
 * leaks. All are dimensionless, so that one damping suits them. */
#ifndef BS_ANALYSIS_RECONSTRUCTION_FIT_H
#define BS_ANALYSIS_RECONSTRUCTION_FIT_H

#include "analysis/flaw_location.h"
#include "analysis/reconstruction/reconstruction.h"
#include "numeric/banded.h"

/* Unknowns that are lengths count in this unit. */
#define UNIT_M 0.1
/* Sensors read little but noise below this. */
#define LEAST_HZ 25.0
/* The rim of a brass instrument is about this many times as wide as its tube. */
#define BELL_RATIO 9.0
/* A leak that is narrower than this cannot be told from a wall that is a little rough. */
#define LEAST_LEAK_M 0.0001

enum {
    MOST_KNOTS = 360,
    MOST_START_POINTS = 1200,
    MOST_LEAKS = 3,
    MOST_FEATURES = 24,
};

/* The places of the unknowns. Each hole and each leak has SIDE_TERMS, and then come the knots. */
enum {
    GAIN,
    GAIN_SLOPE,
    PHASE,
    PHASE_SLOPE,
    ENTRANCE_MASS,
    ENTRANCE_RESISTANCE,
    ENTRANCE_VOLUME,
    ENTRANCE_CONDUCTANCE,
    WALL_LOSS,
    SLOWNESS,   /* stretches every length */
    END_SIZE,   /* the rim radiates as one that is larger by this logarithm */
    BELL_SCALE, /* of the known radii */
    LENGTH,     /* added since the knots were laid */
    LOAD, /* complex changes of the rim's reflection coefficient, evenly spaced over the band */
    LOAD_KNOTS = 9,
    FIRST_SIDE = LOAD + 2 * LOAD_KNOTS,
    SIDE_PLACE = 0,
    SIDE_SIZE,  /* the logarithm of a hole's radius, or of a leak's admittance */
    SIDE_SHAPE, /* that of a hole's chimney, or of a leak's width, which sets its phase */
    SIDE_TERMS,
    MOST_UNKNOWNS =
        FIRST_SIDE + SIDE_TERMS * (BS_RECONSTRUCTION_MOST_HOLES + MOST_LEAKS) + MOST_KNOTS,
};

/* Where the bore is not smooth. The prior lets each have any size. */
enum feature_kind {
    KINK,
    STEP,
    BUMP,
};

struct feature {
    enum feature_kind kind;
    double x_m, half_width_m;
    double size, uncertainty; /* in ln r; for a kink, in its slope */
};

/* It may be copied by assignment. */
struct estimate {
    double values[MOST_UNKNOWNS];
    double knots_m[MOST_KNOTS]; /* as they were laid */
    size_t knot_count, leak_count, feature_count;
    size_t pads[MOST_LEAKS]; /* one past the hole that must be closed for each leak to act; or 0 */
    double stretch_from_m, stretch_to_m; /* the part that takes up a change of length */
    struct feature features[MOST_FEATURES];
    double guessed_length_m, guessed_rim_m;
    double entrance_radius_m, throat_radius_m; /* these scale the entrance's nuisance terms */
    double roughness; /* the prior's change in the slope of ln r, per root metre */
};

/* The mean of ln Z over a few neighbouring frequencies. */
struct bin {
    const struct bs_measured_fingering *source;
    struct bs_tone tone;
    double spread_hz, side_weight; /* a three-point rule for that mean */
    double complex measured;
    double complex curvature;   /* the model's mean over the bin, minus its value in the middle */
    double complex load_change; /* what curved waves add to the rim's reflection coefficient */
    struct bs_transfer cup;     /* what they add to the known start, as a two-port before it */
    double complex residual;
    double noise;         /* the RMS of the residuals' random part nearby */
    double stated, sigma; /* of each of its two parts: by the file, and as the fit takes it */
};

/* An equation of the prior, with a variance of 1. */
struct prior_row {
    struct bs_terms terms;
    double value;
};

/* A stretch of the bore with curved and with plane waves. Both are empty if it is not used. */
struct compared {
    struct bs_waveguide curved, plane;
};

struct fit {
    const struct bs_reconstruction_request *request;
    struct bs_bore known_start;     /* from x = 0; empty if there is none */
    struct bs_bore start;           /* the same in few cones */
    double start_m;                 /* where the knots begin */
    double after_s;                 /* the echo of the far end comes later than this */
    double spacing_hz;              /* between resonances */
    double low_hz, top_hz, last_hz; /* the band now, and where it will end */
    bool cup; /* the entrance is that of a mouthpiece whose shape is not known */
    size_t first_leak, first_knot;
    size_t held_leak; /* the first unknown of a leak that may not change; or 0 */
    const struct bs_branch *doubtful_pad; /* a leak there fits a little better than a bend */
    struct estimate now;

    struct bin *bins; /* impedance after impedance */
    size_t bin_count;
    struct compared bell, mouthpiece; /* the bell as it last was, and the known start */

    struct prior_row *rows; /* first, one for the curvature at each inner knot */
    size_t row_count;
    double *freed; /* the features, as orthonormal directions among those first rows */

    /* From bs_fit_linearise(). A column holds the two weighted parts of each bin. */
    double *jacobian;
    double *shunts;          /* a column for a unit admittance at each knot */
    struct bs_banded normal; /* of the data alone */
};

static inline size_t unknown_count(const struct fit *fit)
{
    return fit->first_knot + fit->now.knot_count;
}

/* bins.c */

/* From the strongest echo that comes after that delay; 0 if there is none. */
double bs_fit_resonance_spacing_hz(const struct bs_impedance *impedance, double after_s);
/* Up to fit->top_hz. */
void bs_fit_make_bins(struct fit *fit);
/* Sets each bin's sigma from the residuals, and at least to `least`. With `all`, whatever is
 * unexplained counts; without, only what is random. */
void bs_fit_weigh(struct fit *fit, double least, bool all);
/* The RMS of the residuals, or of their random part. */
double bs_fit_residual(const struct fit *fit, bool random_part);

/* knots.c */

/* The known start in few cones that are each gentle. */
struct bs_bore bs_fit_coarse_start(const struct bs_bore *start);
/* A first bore of that length, which starts and ends in these multiples of its middle radius. */
void bs_fit_guess(struct fit *fit, double length_m, double inner_share, double rim_share);
/* Lays the knots again, as closely as fit->top_hz needs. Drops the features. */
void bs_fit_lay_knots(struct fit *fit);
/* The share of a change of length by which a place moves, and where that leaves it. */
double bs_estimate_shift(const struct estimate *estimate, double laid_m);
double bs_estimate_x_m(const struct estimate *estimate, double laid_m);
double bs_estimate_length_m(const struct estimate *estimate);
/* ln r at a place, as a sum of two unknowns, and its value. */
struct bs_terms bs_fit_terms_at(const struct fit *fit, double laid_m);
double bs_fit_log_radius(const struct fit *fit, double laid_m);
/* Where the bell begins to flare so fast that the impedance cannot show its detail. */
double bs_fit_flare_m(const struct fit *fit);
/* With the known start. */
struct bs_bore bs_fit_bore(const struct fit *fit);

/* forward.c */

/* Sets the residuals, and gives their weighted sum of squares. */
double bs_fit_misfit(struct fit *fit);
/* The same, and fills the Jacobian. */
double bs_fit_differentiate(struct fit *fit);
/* Brings each bin's `curvature` up to date. */
void bs_fit_correct_bins(struct fit *fit);
/* How a leak's admittance goes with frequency: of size 1 at BS_LEAK_HZ. */
double complex bs_leak_shape(const struct bs_tone *tone, double radius_m);

/* curved_waves.c */

/* Solves the true field of the present bell, if the model asks for it. */
void bs_fit_solve_field(struct fit *fit);
/* Sets each bin's `load_change` and `cup`. */
void bs_fit_curve_bins(struct fit *fit);
void bs_compared_clear(struct compared *compared);

/* prior.c */

/* Makes the rows for the present bore and its features. */
void bs_fit_set_prior(struct fit *fit);
double bs_prior_residual(const struct prior_row *row, const double *values);
/* Gives the prior's sum of squares, and adds it to the system if there is one. */
double bs_fit_add_prior(const struct fit *fit, struct bs_banded *system);

/* descent.c */

/* Fills `normal`, and gives the whole cost. */
double bs_fit_linearise(struct fit *fit);
/* Takes at most that many steps, until one gains less than that share. Gives the cost. */
double bs_fit_descend(struct fit *fit, int most_steps, double tolerance);
/* From the last linearisation: the covariances, with the step to the minimum in `right`. */
bool bs_fit_posterior(const struct fit *fit, struct bs_banded *posterior);
/* Of a vector with each of `count` columns that lie one after another. */
void bs_dot_columns(const double *vector, const double *columns, size_t count, size_t rows,
                    double *dots);

/* features.c */

/* Its part of ln r, for a size of 1. */
double bs_feature_at(const struct feature *feature, double x_m);
/* The same as the knots hold it, and what it does to the rows of curvature. */
void bs_feature_on_knots(const struct fit *fit, const struct feature *feature, double *values);
void bs_feature_on_rows(const struct fit *fit, const struct feature *feature, double *direction);
/* Chooses the features and the roughness for the last linearisation. For each knot, gives the
 * least loss of ln r that would have shown as a dent. */
bool bs_fit_find_features(struct fit *fit, double *least_dents);

/* leaks.c */

/* Adds the leak that best explains the residuals, if one does. For each knot, gives the least
 * admittance that would have shown, unless `least_leaks` is NULL. */
bool bs_fit_add_leak(struct fit *fit, double *least_leaks);
/* By how much the slope of ln r rises at a hole, if some fingering closes it; or 0. */
double bs_fit_bend_per_m(const struct fit *fit, size_t hole);
/* Straightens that bend, and adds the leak that sounds like it. There must be room for one. */
void bs_fit_trade_bend_for_leak(struct fit *fit, size_t hole, double gap_radius_m);

/* stages.c */

/* Fits the bore over a band that widens up to fit->last_hz. Fills the limits of detection, as
 * bs_fit_find_features() and bs_fit_add_leak() do. False if the fit breaks down. */
bool bs_fit_run(struct fit *fit, double length_m, double *least_dents, double *least_leaks);

/* air_column.c */

/* As bs_reconstruct(), for impedances that have the same valves down. */
bool bs_reconstruct_column(const struct bs_reconstruction_request *request,
                           struct bs_reconstruction *result, struct bs_warnings *warnings,
                           struct bs_error *error);

/* findings.c */

/* In any of the fingerings. */
bool bs_hole_is_opened(const struct bs_reconstruction_request *request, size_t hole);
void bs_fit_findings(const struct fit *fit, const struct bs_banded *posterior,
                     const double *least_dents, const double *least_leaks,
                     struct bs_reconstruction *result, struct bs_warnings *warnings);

#endif
