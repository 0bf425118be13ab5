/* What every way of blowing starts from, and those ways. */
#ifndef BS_CLIENTS_BLOW_JOB_H
#define BS_CLIENTS_BLOW_JOB_H

#include "acoustics/blowing.h"
#include "acoustics/outside.h"
#include "clients/common/cli.h"

struct job {
    struct cli *cli;
    struct bs_musician musician;
    size_t harmonics; /* 0 for the usual number */
    int regime;       /* unless 0, the one that was asked for */
    struct bs_model model;
    struct bs_bore bore; /* empty unless the whole instrument is modelled */
    struct bs_resonator *resonator;
    struct bs_outside outside;
};

/* The option of each of bs_lip_parameters. */
extern const char *const job_lip_options[BS_LIP_PARAMETERS];

/* Sets the model, and the bore or else the resonator. */
bool job_load_instrument(struct job *job, struct bs_error *error);
/* A bore is modelled, anew if need be, far enough for lips up to that frequency. */
void job_reach(struct job *job, double lip_hz, size_t harmonics);

bool job_read_musician(struct job *job, struct bs_error *error);
/* Whether --regime or --note was given. */
bool job_has_wish(const struct job *job);
/* Blows once, after finding lips for any wish, and heeds --solution. Clear the result either way.
 */
bool job_blow(struct job *job, struct bs_blowing *blowing, struct bs_error *error);

bool blow_steadily(struct job *job, struct bs_error *error);
bool blow_sweep(struct job *job, struct bs_error *error);
bool blow_in_time(struct job *job, struct bs_error *error);

#endif
