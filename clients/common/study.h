/* A SCAN operand: its options, its analysis, and what to say of them. */
#ifndef BS_CLIENTS_COMMON_STUDY_H
#define BS_CLIENTS_COMMON_STUDY_H

#include "analysis/scan_impedance.h"
#include "clients/common/picture.h"
#include "clients/common/source.h"

/* Rows of a verb's table. It also needs --known-position-mm, --radius-mm, --celsius and
 * --humidity-percent. */
#define STUDY_OPTIONS                                                                              \
    {"rim-radius-mm",                                                                              \
     CLI_NUMBER,                                                                                   \
     "R",                                                                                          \
     "the radius at the bell's rim; no other radius is then needed",                               \
     .least = 0.2,                                                                                 \
     .most = 1000},                                                                                \
        {"probe-diameter-mm", CLI_NUMBER, "D", "correct for the probe's rod (the scan's, or 0)",   \
         .most = 50},                                                                              \
        {"fit-drift", CLI_FLAG, NULL, "with no monitor, fit a steady drift of gain",               \
         .required = false},                                                                       \
    {                                                                                              \
        "monitor", CLI_TEXT, "MIC",                                                                \
            "a fixed microphone's name or channel, or none (found automatically)",                 \
            .required = false                                                                      \
    }

/* For a verb without the options of a model. */
#define STUDY_WAVES_OPTION                                                                         \
    {                                                                                              \
        "waves", CLI_TEXT, "SHAPE", "the waves in the bell: curved or plane (curved)",             \
            .required = false                                                                      \
    }
#define STUDY_KNOWN_AT_OPTION                                                                      \
    "known-position-mm", CLI_NUMBER, "X", "the position in the scan at which you know the radius", \
        .least = -1e6, .most = 1e6, .former_name = "position-mm"
#define STUDY_LOOK_OPTION(former)                                                                  \
    "look-from-mm", CLI_NUMBER, "X", "take the impedance at this position (the deepest)",          \
        .least = -1e6, .most = 1e6, .former_name = former
#define STUDY_RADIUS_OPTION                                                                        \
    "radius-mm", CLI_NUMBER, "R", "the radius at --known-position-mm", .least = 0.2, .most = 1000

struct study {
    struct cli *cli;
    struct bs_scan scan;
    struct bs_study core;
    size_t printed; /* how many of its warnings */
};

/* Whether the options give no radius, and one that is stored with the scan serves. */
bool study_holds_radius(const struct cli *cli, const char *operand);
/* Fails unless a radius is known. Ask before loading a scan that is to be fitted. */
bool study_check_known(const struct cli *cli, const char *operand, struct bs_error *error);
/* Clear the study whether or not this succeeds; that prints any warnings that are left. */
bool study_load(struct cli *cli, const char *operand, struct study *study, struct bs_error *error);
/* The same, but takes that are shifted or inverted stay so: for judging the rig that made them. */
bool study_load_unrepaired(struct cli *cli, const char *operand, struct study *study,
                           struct bs_error *error);
void study_clear(struct study *study);

/* From a microphone's name, or its number from 1, to its channel from 0. */
bool study_find_channel(const struct study *study, const char *option, size_t *channel,
                        struct bs_error *error);
/* The depth of --look-from-mm, or else that of the deepest take. */
double study_look_m(const struct study *study);
/* Over --low-hz to --high-hz. Fits the study if that is still to do. */
bool study_impedance(struct study *study, double depth_m, struct bs_scan_impedance *found,
                     struct bs_error *error);

/* Puts the conditions, the corrections and the warnings into an object, and says them. */
void study_report(struct study *study, json_t *result);
const char *study_title(const struct study *study);
/* The subject, which may be empty, and the conditions; free() it. */
char *study_subtitle(const struct study *study, const char *subject);
/* Writes --plot with that title and subtitle. */
bool study_draw(const struct study *study, struct bs_figure *figure, const char *subject,
                struct bs_error *error);

#endif
