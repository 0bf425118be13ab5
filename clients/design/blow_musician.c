/* The musician of the options, or one who is found for a note. */
#include "base/log.h"
#include "base/number.h"
#include "base/progress.h"
#include "clients/design/blow.h"
#include "dsp/notes.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define MOST_BENT_CENTS 50.0
#define MOST_UNBENT_CENTS 100.0
#define MOST_OPENING_MM 35.0 /* a tuba's cup is narrower */

const char *const blow_job_lip_options[BS_LIP_PARAMETERS] = {
    "lip-hz", "lip-kg-m2", "mouth-pa", "lip-width-mm", "lip-opening-mm", "lip-q"};

bool blow_job_read_musician(struct blow_job *job, struct bs_error *error)
{
    const struct cli *cli = job->cli;
    const char *name = cli_text(cli, "musician", "vm1");
    if (strcmp(name, "vm1") != 0 && strcmp(name, "vm2") != 0)
        return bs_fail(error, BS_USAGE, "--musician: '%s' is not vm1 or vm2", name);
    if (cli_has(cli, "regime") && cli_has(cli, "note"))
        return bs_fail(error, BS_USAGE, "give --regime or --note, not both");
    job->musician = strcmp(name, "vm1") == 0 ? bs_musician_vm1 : bs_musician_vm2;
    job->harmonics = (size_t)cli_number(cli, "harmonics", 0);
    for (size_t i = 0; i < BS_LIP_PARAMETERS; i++) {
        double *value = bs_musician_member(&job->musician, i);
        *value = cli_number(cli, blow_job_lip_options[i], *value);
        if (!bs_lip_parameter_check(i, *value, error)) {
            bs_error_prefix(error, "--%s", blow_job_lip_options[i]);
            return false;
        }
    }
    return true;
}

bool blow_job_has_target(const struct blow_job *job)
{
    return cli_has(job->cli, "regime") || cli_has(job->cli, "note");
}

static bool read_note(const struct cli *cli, double *note_hz, struct bs_error *error)
{
    const char *name = cli_text(cli, "note", "");
    int semitones = 0;
    if (bs_note_parse(name, &semitones))
        *note_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ) * exp2(semitones / 12.0);
    else if (!bs_parse_number(name, note_hz) || *note_hz < 10 || *note_hz > 5000)
        return bs_fail(
            error, BS_USAGE,
            "--note: '%s' is not a note such as Bb4 or F#5, nor a frequency from 10 to 5000 Hz",
            name);
    return true;
}

static int nearest_regime(const struct bs_resonator *resonator, double note_hz)
{
    int below = bs_resonator_regime(resonator, note_hz);
    const struct bs_resonance *lower = bs_resonator_peak(resonator, below);
    const struct bs_resonance *upper = bs_resonator_peak(resonator, below + 1);
    if (!lower)
        return resonator->first_regime;
    /* Lips bend a note up from its resonance, and hardly down. */
    return below + (upper && 2 * bs_cents(upper->frequency_hz, note_hz) <
                                 bs_cents(note_hz, lower->frequency_hz));
}

static void judge_note(struct cli *cli, const struct bs_lip_target *target, double note_hz,
                       double f0_hz)
{
    double cents = bs_cents(f0_hz, note_hz);
    json_object_set_new(cli->result, "wanted_hz", bs_json_rounded(note_hz, 3));
    json_object_set_new(cli->result, "missed_cents", bs_json_rounded(cents, 1));
    cli->out_of_tolerance = fabs(cents) > (target->nearest ? MOST_UNBENT_CENTS : MOST_BENT_CENTS);
    if (cli->out_of_tolerance)
        bs_warn("the nearest note that sounds is %+.0f cents from %s; press valves with --fingers "
                "or borescan reshape",
                cents, cli_text(cli, "note", ""));
}

static void show_progress(void)
{
    bs_progress("finding lips", 0, 0);
}

static bool search_lips(struct blow_job *job, struct bs_blowing *blowing, struct bs_error *error)
{
    struct cli *cli = job->cli;
    double note_hz = 0, given_hz = job->musician.lip_hz;
    if (cli_has(cli, "note") && !read_note(cli, &note_hz, error))
        return false;
    blow_job_reach(job, note_hz, job->harmonics);
    job->regime =
        note_hz > 0 ? nearest_regime(job->resonator, note_hz) : (int)cli_number(cli, "regime", 0);
    const struct bs_resonance *peak = bs_resonator_peak(job->resonator, job->regime);
    blow_job_reach(job, peak ? peak->frequency_hz : 0, job->harmonics);
    bool nearest = cli_has(cli, "lip-hz") || cli_has(cli, "musician");
    struct bs_lip_target target = {.regime = job->regime,
                                   .nearest = nearest,
                                   .mass_may_vary = !cli_has(cli, "lip-kg-m2"),
                                   .q_may_vary =
                                       !cli_has(cli, "lip-kg-m2") && !cli_has(cli, "lip-q"),
                                   .f0_hz = nearest ? 0 : note_hz,
                                   .on_attempt = show_progress};
    bool found =
        bs_lip_search(job->resonator, &target, &job->musician, job->harmonics, blowing, error);
    bs_progress_wipe();
    if (!found)
        return false;
    if (nearest && job->musician.lip_hz != given_hz)
        bs_warn("lips of %g Hz do not play regime %d; lips of %g Hz are the nearest that do, and "
                "are used",
                given_hz, job->regime, job->musician.lip_hz);
    if (note_hz > 0)
        judge_note(cli, &target, note_hz, blowing->played->f0_hz);
    return true;
}

static void check_opening(const struct bs_musician *musician)
{
    double opening_mm = 1000 * bs_lips_mean_opening_m(musician);
    if (opening_mm > MOST_OPENING_MM)
        bs_warn("lips as soft as these would stand %.0f mm open, which makes no physical sense; "
                "raise --lip-kg-m2 or lower --mouth-pa",
                opening_mm);
}

bool blow_job_blow(struct blow_job *job, struct bs_blowing *blowing, struct bs_error *error)
{
    *blowing = (struct bs_blowing){0};
    if (!blow_job_has_target(job))
        blow_job_reach(job, job->musician.lip_hz, job->harmonics);
    if (!(blow_job_has_target(job)
              ? search_lips(job, blowing, error)
              : bs_blow(job->resonator, &job->musician, job->harmonics, blowing, error)))
        return false;
    check_opening(&job->musician);
    size_t number = (size_t)cli_number(job->cli, "solution", 0);
    if (number == 0 || !blowing->played)
        return true;
    if (number > blowing->solutions.count)
        return bs_fail(error, BS_RANGE, "--solution: the list has only %zu",
                       blowing->solutions.count);
    blowing->starts = blowing->starts && blowing->played == &blowing->solutions.each[number - 1];
    blowing->played = &blowing->solutions.each[number - 1];
    return true;
}
