/* A held note, or control curves, in the time domain. */
#include "base/log.h"
#include "base/memory.h"
#include "base/output.h"
#include "clients/common/print.h"
#include "clients/design/blow.h"
#include "formats/music/gesture.h"
#include "formats/table/csv.h"
#include "proto/json.h"
#include "synth/additive.h"

#include <math.h>

#define MOST_UNSTEADINESS 0.005

static void write_samples(struct bs_csv *csv, const struct bs_lip_run *run)
{
    bs_csv_header(csv,
                  (const char *const[]){"time_s", "pressure_pa", "flow_m3_s", "opening_mm", NULL});
    for (size_t i = 0; i < run->frames; i++)
        fprintf(csv->stream, "%.7f,%.7g,%.7g,%.7g\n", (double)i / BS_TIME_DOMAIN_RATE_HZ,
                run->pressure_pa[i], run->flow_m3_s[i], 1000.0 * run->opening_m[i]);
}

static void write_windows(struct bs_csv *csv, const struct bs_lip_run *run)
{
    bs_csv_header(csv,
                  (const char *const[]){"time_s", "regime", "f0_hz", "a1_pa", "outcome", NULL});
    for (const struct bs_lip_run_window *at = run->windows; at < run->windows + run->window_count;
         at++) {
        bs_csv_number(csv, round(1e6 * at->time_s) / 1e6);
        bs_csv_number(csv, at->outcome == BS_SILENT ? NAN : at->regime + 0.0);
        bs_csv_number(csv, round(1e3 * at->f0_hz) / 1e3);
        bs_csv_number(csv, round(10 * at->first_pa) / 10);
        bs_csv_text(csv, describe_outcome(at->outcome));
        bs_csv_end_row(csv);
    }
}

static bool write_csv(struct cli *cli, const char *option, const struct bs_lip_run *run,
                      void (*write_rows)(struct bs_csv *, const struct bs_lip_run *),
                      struct bs_error *error)
{
    const char *path = cli_text(cli, option, NULL);
    struct bs_output *output = path ? bs_output_open(path, error) : NULL;
    if (!output)
        return !path;
    write_rows(&(struct bs_csv){.stream = bs_output_stream(output)}, run);
    return bs_output_commit(output, error) &&
           json_object_set_new(cli->result, option, bs_json_string(path)) == 0;
}

/* Lists the notes, and makes the last the result. False if there are none. */
static bool report(const struct blow_job *job, const struct bs_lip_run *run)
{
    static const char *const keys[] = {"start_s", "end_s",       "regime",  "f0_hz", "note",
                                       "cents",   "centroid_hz", "outcome", NULL};
    struct cli *cli = job->cli;
    json_t *notes = json_array();
    json_object_update_new(cli->result,
                           json_pack("{so sn s[] s[] ss}", "notes", notes, "f0_hz", "amplitudes_pa",
                                     "phases_rad", "outcome", "silent"));
    struct bs_lip_run_note passage = {0};
    bool held = !cli_has(cli, "controls"), lasts = false;
    while (bs_lip_run_next_note(run, &passage)) {
        /* On its way, a run may linger by a solution that it then leaves. */
        lasts = held && bs_lip_run_holds_note(run, &passage);
        struct bs_solution note = {.harmonics =
                                       job->harmonics ? job->harmonics : BS_USUAL_HARMONICS};
        enum bs_outcome outcome = bs_lip_run_measure(job->resonator, run, passage.steadiest, &note);
        json_t *object = describe_note(job, &note);
        json_object_update_new(object, json_pack("{so ss}", "f0_hz", bs_json_rounded(note.f0_hz, 3),
                                                 "outcome", describe_outcome(outcome)));
        json_object_update(cli->result, object);
        json_object_update_new(
            object,
            json_pack("{so so}", "start_s", bs_json_rounded(run->windows[passage.first].time_s, 3),
                      "end_s", bs_json_rounded(run->windows[passage.end - 1].time_s, 3)));
        json_array_append_new(notes, object);
    }
    bool sounds = json_array_size(notes) > 0;
    json_object_set_new(cli->result, "sounds", json_boolean(sounds));
    if (!sounds)
        return false;
    print_table(cli, notes, keys);
    if (!held)
        return true;
    describe_say_harmonics(cli, cli->result);
    bool periodic = bs_json_is(cli->result, "outcome", "periodic");
    bool settled = lasts && periodic && passage.unsteadiness <= MOST_UNSTEADINESS;
    json_object_set_new(cli->result, "settled", json_boolean(settled));
    if (!lasts)
        bs_warn("the note stops after %.2f s", run->windows[passage.end - 1].time_s);
    else if (!periodic)
        bs_warn("the sound ends rough, without a single pitch");
    else if (!settled)
        bs_warn("the note has not settled; raise --seconds to see how it goes on");
    return true;
}

static bool perform(struct blow_job *job, const struct bs_gesture *gesture, double seconds,
                    const struct bs_solution *start, struct bs_error *error)
{
    struct cli *cli = job->cli;
    double misfit = bs_reflection_function_of(job->resonator)->misfit;
    json_object_update_new(cli->result,
                           json_pack("{so ss so}", "musician", describe_musician(job->musician),
                                     "start", start ? "solution" : "attack", "misfit_percent",
                                     bs_json_rounded(100 * misfit, 2)));
    struct bs_lip_run run = bs_lip_run_make(job->resonator, gesture, seconds, start);
    bool held = bs_gesture_at(gesture, seconds).mouth_pa > 0;
    bool ok = (run.window_count >= BS_LIP_RUN_LEAST_WINDOWS ||
               bs_fail(error, BS_RANGE, "a run of %g s is too short to hold a note", seconds)) &&
              (report(job, &run) || describe_silence(job, "in this run", error)) &&
              write_csv(cli, "table", &run, write_windows, error) &&
              write_csv(cli, "trace", &run, write_samples, error) &&
              draw_run(job, gesture, &run, error) &&
              sound_write_run(job, &run, start != NULL, held, error);
    bs_lip_run_clear(&run);
    return ok;
}

/* Says why the run will not be an attack that settles, and what would be. */
static void explain(const struct blow_job *job, const struct bs_blowing *blowing, bool on_solution)
{
    const struct bs_solution *played = blowing->played;
    if (!played || (!on_solution && blowing->attack == BS_PERIODIC))
        return;
    if (on_solution && !cli_has(job->cli, "solution"))
        bs_warn("an attack does not start the note, so the run begins on the solution at %.1f Hz",
                played->f0_hz);
    if (played->stable) {
        if (!on_solution)
            bs_warn("an attack does not lead to the stable note at %.1f Hz; to begin on that note, "
                    "give --solution %td",
                    played->f0_hz, played - blowing->solutions.each + 1);
        return;
    }
    char *remedy = describe_remedy(job, played->regime);
    bs_warn("these lips cannot hold %.1f Hz: that solution is not stable, and they leave it within "
            "%.0f ms%s",
            played->f0_hz, 1000 * played->held_s, remedy);
    free(remedy);
}

static bool hold_note(struct blow_job *job, const struct bs_blowing *blowing,
                      struct bs_error *error)
{
    struct cli *cli = job->cli;
    bool chosen = cli_has(cli, "solution") || (job->regime && !blowing->starts);
    const struct bs_solution *start =
        chosen || blowing->attack == BS_SILENT ? blowing->played : NULL;
    char *words = describe_musician_in_words(&job->musician);
    cli_say(cli, "%s", words);
    free(words);
    explain(job, blowing, start != NULL);
    struct bs_gesture_point points[] = {{0, job->musician}, {BS_ATTACK_S, job->musician}};
    points[0].musician.mouth_pa *= start != NULL;
    /* A slow attack gets the time that it takes. */
    double needed_s = !start && blowing->attack == BS_PERIODIC ? blowing->attacked.held_s : 0;
    double seconds = fmax(ceil(4 * needed_s) / 4, BS_ADDITIVE_SECONDS);
    return perform(job, &(struct bs_gesture){.points = points, .count = BS_COUNT(points)},
                   cli_number(cli, "seconds", seconds), start, error);
}

static bool follow_controls(struct blow_job *job, struct bs_error *error)
{
    const char *path = cli_text(job->cli, "controls", "");
    struct bs_gesture gesture;
    if (!bs_gesture_read(path, &job->musician, &gesture, error))
        return false;
    json_t *names = json_array();
    for (size_t i = 0; i < BS_LIP_PARAMETERS; i++) {
        const char *name = bs_lip_parameters[i].name;
        if (gesture.given[i])
            json_array_append_new(names, json_string(name));
        else
            cli_say(job->cli, "%s has no column, and stays at %g", name,
                    *bs_musician_member(&job->musician, i));
    }
    json_object_set_new(job->cli->result, "controlled", names);
    double seconds = cli_number(job->cli, "seconds", gesture.points[gesture.count - 1].time_s);
    bool ok =
        (seconds > 0 && seconds <= NOTE_MOST_S) ||
        bs_fail(error, BS_RANGE, "%s: lasts %g s, but must last more than 0 s and at most %g s",
                path, seconds, NOTE_MOST_S);
    for (size_t i = 0; ok && i < gesture.count; i++)
        ok = bs_blow_check_reach(job->resonator, 0, gesture.points[i].musician.lip_hz, error);
    ok = ok && perform(job, &gesture, seconds, NULL, error);
    free(gesture.points);
    return ok;
}

bool blow_in_time(struct blow_job *job, struct bs_error *error)
{
    bool controls = cli_has(job->cli, "controls");
    blow_job_reach(job, BS_MODEL_MOST_HZ, 1);
    /* Here --harmonics says only how many to measure, so the impedance need not reach them. */
    size_t measured = job->harmonics;
    struct bs_blowing blowing = {0};
    job->harmonics = cli_has(job->cli, "solution") ? measured : 0;
    bool ok = (controls && !blow_job_has_target(job)) || blow_job_blow(job, &blowing, error);
    job->harmonics = measured;
    ok = ok && (controls ? follow_controls(job, error) : hold_note(job, &blowing, error));
    bs_blowing_clear(&blowing);
    return ok;
}
