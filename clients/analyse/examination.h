/* An instrument examined from its mouthpiece end: what bore and report make of impedances. */
#ifndef BS_CLIENTS_ANALYSE_EXAMINATION_H
#define BS_CLIENTS_ANALYSE_EXAMINATION_H

#include "analysis/reconstruction/reconstruction.h"
#include "clients/common/input.h"
#include "clients/common/sheet.h"
#include "plot/figure.h"

/* A verb also needs the options of a scan, the air and --waves. */
extern const struct cli_option examination_options[];

struct measurement {
    char *operand, *fingering; /* the second is NULL if none is known */
    struct bs_impedance impedance;
    double closed[BS_RECONSTRUCTION_MOST_HOLES];
};

struct examination {
    struct cli *cli;
    struct measurement measurements[BS_RECONSTRUCTION_MOST_IMPEDANCES];
    struct bs_measured_fingering impedances[BS_RECONSTRUCTION_MOST_IMPEDANCES];
    struct bs_branch holes[BS_RECONSTRUCTION_MOST_HOLES], valves[BS_RECONSTRUCTION_MOST_VALVES];
    struct bs_instrument tables; /* of --holes and --chart, on a bore that only stands in */
    struct bs_bore start;
    struct bs_known_radius *bell;
    double celsius;
    struct bs_reconstruction_request request;
    struct bs_reconstruction found;
    struct bs_warnings warnings;
};

/* Whether the operands are impedances, and not a scan. */
bool examination_is_meant(const struct cli *cli);
/* Fails if a scan is given with an option that only impedances take, or with more operands. */
bool examination_refuse_options(const struct cli *cli, struct bs_error *error);

/* Loads the operands and fits them. Clear it even if this fails; that prints its warnings. */
bool examination_run(struct cli *cli, struct examination *examination, struct bs_error *error);
void examination_clear(struct examination *examination);

/* Part of examination_run(): fills the request's impedances, holes and valves. */
bool examination_load_fingerings(struct examination *examination, struct bs_error *error);

/* Puts the findings into the result, and says them. */
void examination_report(const struct examination *examination);
/* Its label as it follows the word "valve". */
const char *examination_valve(const struct bs_branch *valve);
/* Where a fault lies, in words; free() it. */
char *examination_place(const struct examination *examination, const struct bs_found_fault *fault);

/* How a fitted hole clearly differs from its table, in words; or NULL. free() it. */
char *examination_hole_change(const struct examination *examination, size_t index);

/* The radii as a table and as a picture. The figures point into it, so it must not move. */
struct bore_drawing {
    struct sheet radii, curves;
    struct bs_marker *markers;
    struct bs_shade shades[2];
    struct bs_figure whole, close;
};

/* With `diameters`, the picture is for a customer. */
void bore_drawing_start(struct bore_drawing *drawing, const struct examination *examination,
                        bool diameters);
void bore_drawing_clear(struct bore_drawing *drawing);

/* The two verbs. */
bool bore_of_impedance(struct cli *cli, struct bs_error *error);
bool report_of_impedance(struct cli *cli, struct bs_error *error);
/* Whether the operand is a folder, or what the daemon keeps under one name. */
bool examination_is_of_set(const struct cli *cli);

#endif
