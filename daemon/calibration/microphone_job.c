/* The jobs that change a microphone's calibration. As jobs, they never fall within a scan. */
#include "daemon/jobs/job.h"

#include "base/memory.h"
#include "base/number.h"
#include "calibration/calibrator.h"
#include "daemon/calibration/jobs.h"
#include "daemon/calibration/keeper.h"
#include "daemon/calibration/match.h"
#include "daemon/store/calibration.h"
#include "formats/scan/calibration.h"

#include <math.h>
#include <string.h>

static const double reference_pa = 20e-6, same_gain_db = 0.2;

struct edit {
    struct job *job;
    const char *name;
    json_t *microphones, *own; /* what is to be in force, and the part of it for that name */
    json_t *warnings;
};

static bool listen(struct edit *edit, struct bs_calibrator_tone *tone, struct bs_error *error)
{
    struct job *job = edit->job;
    struct audio_state audio;
    if (!job_await_audio(job, &audio, error))
        return false;
    struct audio_run run = {
        .frames = (size_t)(bs_json_number(job->arguments, "seconds", 3) * audio.rate_hz),
        .epoch = audio.epoch,
        .may_continue = job_may_continue,
        .context = job};
    float *samples = bs_alloc(run.frames, sizeof *samples);
    run.record[config_input_index(&job->lab->config.audio, edit->name)] = samples;
    bool ok = audio_play(job->lab->audio, &run, error) == AUDIO_WHOLE &&
              bs_calibrator_tone_measure(samples, run.frames, audio.rate_hz,
                                         bs_json_number(job->arguments, "calibrator_hz", 1000),
                                         tone, error);
    free(samples);
    return ok;
}

static void unmatch(struct edit *edit, const char *why)
{
    if (bs_calibration_unmatch(edit->microphones, edit->name))
        json_array_append_new(
            edit->warnings,
            json_sprintf("%s: %s, so its pair must be matched again", edit->name, why));
}

static bool set_level(struct edit *edit, struct bs_error *error)
{
    struct bs_calibrator_tone tone;
    if (!listen(edit, &tone, error))
        return false;
    double level_db = bs_json_number(edit->job->arguments, "calibrator_db", 0);
    double pa_per_full_scale = reference_pa * bs_db_amplitude(level_db) / tone.rms;
    double change_db =
        20 * log10(bs_json_number(edit->own, "pa_per_full_scale", NAN) / pa_per_full_scale);
    if (fabs(fabs(change_db) - 20) < 1)
        return bs_fail(error, BS_BAD_TAKE,
                       "the tone is %+.1f dB from the last calibration, as if the calibrator were "
                       "not at %g dB; if the gain did change, run borescan microphone forget first",
                       change_db, level_db);
    if (fabs(change_db) > same_gain_db)
        unmatch(edit, "its gain has changed");
    json_t *calibrator = json_pack(
        "{ss sf so so so so}", "created_at", night_utc(time(NULL)).text, "level_db_spl", level_db,
        "frequency_hz", bs_json_rounded(tone.frequency_hz, 2), "rms_db",
        bs_json_rounded(bs_amplitude_db(tone.rms), 3), "spread_db",
        bs_json_rounded(tone.spread_db, 3), "impurity_db", bs_json_rounded(tone.impurity_db, 1));
    json_object_set_new(edit->own, "calibrator", calibrator);
    json_object_set_new(edit->own, "pa_per_full_scale", json_real(pa_per_full_scale));
    json_object_set_new(edit->job->result, "change_db", bs_json_rounded(change_db, 2));
    return true;
}

/* What a maker's sensitivity makes of full scale, or NaN. Warns of what is assumed or missing. */
static double level_of_file(struct edit *edit, const json_t *sensitivity)
{
    const double dbu_of_a_volt = 2.2185, pa_at_94_db = 1.00237;
    double level_db = bs_json_number(sensitivity, "db", NAN), pa = NAN;
    double full_scale_dbu = bs_json_number(edit->job->arguments, "full_scale_dbu", NAN);
    const char *said =
        "its level comes from the maker's file. It is right only at the input volume that the "
        "maker used, and if 0 dBFS is a full-scale sine. A calibrator is more certain.";
    if (bs_json_is(sensitivity, "reference", "full_scale_at_94_db")) {
        pa = M_SQRT2 * pa_at_94_db / bs_db_amplitude(level_db);
    } else if (!bs_json_is(sensitivity, "reference", "volt_per_pascal")) {
        said = "the file's sensitivity is not used, because programs read it in ways that differ "
               "by over 20 dB. Use a calibrator to get pascals.";
    } else if (isnan(full_scale_dbu)) {
        said = "the file's sensitivity is not used, because it is in volts. Give the input's "
               "full-scale level in dBu, or use a calibrator.";
    } else {
        pa = M_SQRT2 * bs_db_amplitude(full_scale_dbu - dbu_of_a_volt - level_db);
        said = "its level comes from the maker's file. It is right only while the input's gain "
               "stays as it is.";
    }
    json_array_append_new(edit->warnings, json_sprintf("%s: %s", edit->name, said));
    return pa;
}

/* A calibrator has heard this very input, so a file never replaces its level. */
static bool set_response(struct edit *edit, struct bs_error *error)
{
    const json_t *response = json_object_get(edit->job->arguments, "response");
    const json_t *sensitivity = json_object_get(response, "sensitivity");
    bool has_calibrator = json_object_get(edit->own, "calibrator") != NULL;
    if (json_object_get(edit->job->arguments, "full_scale_dbu") &&
        (has_calibrator || !bs_json_is(sensitivity, "reference", "volt_per_pascal")))
        return bs_fail(error, BS_CONFLICT, "full_scale_dbu: cannot be used, because %s",
                       has_calibrator ? "a calibrator has already set the level"
                                      : "the file gives no sensitivity in volts");
    json_object_set_new(edit->own, "response", json_deep_copy(response));
    if (has_calibrator)
        return true;
    double pa = sensitivity ? level_of_file(edit, sensitivity) : NAN;
    json_object_del(edit->own, "pa_per_full_scale");
    if (pa < 0.1 || pa > 1e6)
        return bs_fail(
            error, BS_RANGE,
            "the file's sensitivity would make full scale %.3g Pa, which no microphone has", pa);
    json_object_set_new(edit->own, "pa_per_full_scale", json_real(pa)); /* nothing for NaN */
    return true;
}

static json_t *entry_of(struct edit *edit, const char *name)
{
    const struct audio_config *audio = &edit->job->lab->config.audio;
    if (!json_object_get(edit->microphones, name))
        json_object_set_new(
            edit->microphones, name,
            json_pack("{ss}", "port", audio->inputs[config_input_index(audio, name)].port));
    return json_object_get(edit->microphones, name);
}

/* A standard is never matched itself, so a correction has two steps at most. */
static bool set_match(struct edit *edit, struct bs_error *error)
{
    const char *to = bs_json_text(edit->job->arguments, "to", "");
    const json_t *its = json_object_get(entry_of(edit, to), "match");
    if (its)
        return bs_fail(error, BS_CONFLICT,
                       "to: '%s' is itself matched to '%s'; match to that microphone instead", to,
                       bs_json_text(its, "to", ""));
    json_t *match = match_measure(edit->job->lab->store, edit->job->arguments, error);
    if (!match)
        return false;
    json_object_del(edit->own, "match");
    unmatch(edit, "it is now matched to another microphone");
    return json_object_set_new(edit->own, "match", match) == 0;
}

static bool apply(struct edit *edit, const char *action, struct bs_error *error)
{
    if (strcmp(action, "level") == 0)
        return set_level(edit, error);
    if (strcmp(action, "match") == 0)
        return set_match(edit, error);
    if (strcmp(action, "response") == 0)
        return set_response(edit, error);
    unmatch(edit, "its calibration has been removed");
    return json_object_clear(edit->own) == 0;
}

static bool run(struct job *job, struct bs_error *error)
{
    struct lab *lab = job->lab;
    json_t *calibration = store_show_calibration(lab->store, 0, error);
    if (!calibration)
        return false;
    struct edit edit = {job, bs_json_text(job->arguments, "name", ""),
                        json_object_get(calibration, "microphones"), .warnings = json_array()};
    edit.own = entry_of(&edit, edit.name);
    const char *action = bs_json_text(job->arguments, "action", "");
    bool ok = apply(&edit, action, error) &&
              store_set_calibration(lab->store, json_incref(edit.microphones), error);
    if (ok && json_object_get(edit.own, "match") && strcmp(action, "match") != 0)
        json_array_append_new(
            edit.warnings,
            json_sprintf(
                "%s: while it is matched, it uses the level and response of the other microphone",
                edit.name));
    if (ok) {
        json_object_update(job->result, edit.own);
        json_object_set_new(job->result, "microphone", json_string(edit.name));
        json_object_set(job->result, "warnings", edit.warnings);
    }
    keeper_refresh(lab->keeper);
    json_decref(edit.warnings);
    json_decref(calibration);
    return ok;
}

const struct job_kind level_job = {"microphone", true, run};
const struct job_kind microphone_job = {"microphone", false, run};
