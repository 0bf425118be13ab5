#include "base/memory.h"
#include "base/number.h"
#include "clients/common/print.h"
#include "clients/design/blow.h"
#include "lips/threshold.h"
#include "proto/json.h"
#include "synth/additive.h"

#include <math.h>

#define LOW_MOUTH_PA 1000.0

json_t *describe_musician(struct bs_musician musician)
{
    json_t *object = json_object();
    for (size_t i = 0; i < BS_LIP_PARAMETERS; i++)
        json_object_set_new(object, bs_lip_parameters[i].name,
                            bs_json_rounded(*bs_musician_member(&musician, i), 9));
    return object;
}

char *describe_musician_in_words(const struct bs_musician *musician)
{
    return bs_format("lips of %g Hz, %g kg/m2 and Q %g, %g mm wide and %g mm open, blown at %g Pa",
                     musician->lip_hz, musician->lip_kg_m2, musician->lip_q, musician->lip_width_mm,
                     musician->lip_opening_mm, musician->mouth_pa);
}

static json_t *list(const double *values, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, bs_json_rounded(values[i], 7));
    return array;
}

json_t *describe_note(const struct blow_job *job, const struct bs_solution *note)
{
    size_t count = note->harmonics;
    double amplitudes_pa[BS_MOST_HARMONICS], phases_rad[BS_MOST_HARMONICS];
    for (size_t i = 0; i < count; i++) {
        amplitudes_pa[i] = cabs(note->pressures_pa[i]);
        phases_rad[i] = carg(note->pressures_pa[i]);
    }
    struct bs_radiated_note heard = bs_radiated_sound_of_note(&job->outside, &job->model.air, note);
    struct bs_resonance named = {.frequency_hz = note->f0_hz};
    bs_resonance_name(&named, cli_number(job->cli, "a4-hz", BS_USUAL_A4_HZ));
    json_t *object = json_pack(
        "{so si ss so sI so so so so so}", "f0_hz", bs_json_rounded(note->f0_hz, 7), "regime",
        note->regime, "note", named.note, "cents", bs_json_rounded(named.cents, 1), "harmonics",
        (json_int_t)count, "amplitudes_pa", list(amplitudes_pa, count), "phases_rad",
        list(phases_rad, count), "outside_amplitudes_pa", list(heard.amplitudes_pa, count),
        "outside_phases_rad", list(heard.phases_rad, count), "centroid_hz",
        bs_json_rounded(note->f0_hz * bs_harmonic_centroid(heard.amplitudes_pa, heard.harmonics),
                        1));
    if (job->outside.bore && !job->outside.linear)
        json_object_update_new(object,
                               json_pack("{so so so so}", "higher_amplitudes_pa",
                                         list(heard.amplitudes_pa + count, heard.harmonics - count),
                                         "higher_phases_rad",
                                         list(heard.phases_rad + count, heard.harmonics - count),
                                         "bore_peak_pa", bs_json_rounded(heard.levels.peak_pa, 0),
                                         "steepness", bs_json_rounded(heard.levels.steepness, 3)));
    return object;
}

static json_t *describe_solution(const struct blow_job *job, const struct bs_solution *solution)
{
    json_t *object = describe_note(job, solution);
    int places = 1 - (int)floor(log10(fmax(solution->residual, 1e-12)));
    json_object_update_new(
        object, json_pack("{so sb so}", "residual", bs_json_rounded(solution->residual, places),
                          "stable", solution->stable, "held_ms",
                          bs_json_rounded(solution->stable ? NAN : 1000 * solution->held_s, 0)));
    return object;
}

static json_t *describe_thresholds(const struct blow_job *job)
{
    size_t count = 0;
    struct bs_threshold *found = bs_thresholds_find(job->resonator, &job->musician, &count);
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array,
                              json_pack("{si so so}", "regime", found[i].regime, "threshold_pa",
                                        bs_json_rounded(found[i].mouth_pa, 1), "f0_hz",
                                        bs_json_rounded(found[i].f0_hz, 3)));
    free(found);
    return array;
}

const char *describe_outcome(enum bs_outcome outcome)
{
    return outcome == BS_PERIODIC ? "periodic" : outcome == BS_ROUGH ? "rough" : "silent";
}

json_t *describe_blowing(const struct blow_job *job, const struct bs_blowing *blowing)
{
    json_t *object = json_pack("{so}", "musician", describe_musician(job->musician));
    json_object_set_new(object, "thresholds", describe_thresholds(job));
    if (!blowing)
        return object;
    json_t *solutions = json_array();
    json_object_update_new(object, json_pack("{sb sn s[] s[]}", "sounds", blowing->played != NULL,
                                             "f0_hz", "amplitudes_pa", "phases_rad"));
    for (size_t i = 0; i < blowing->solutions.count; i++) {
        json_t *solution = describe_solution(job, &blowing->solutions.each[i]);
        bool played = blowing->played == &blowing->solutions.each[i];
        if (played) {
            json_object_update(object, solution);
            job->loudest->peak_pa =
                fmax(job->loudest->peak_pa, bs_json_number(solution, "bore_peak_pa", 0));
        }
        json_object_set_new(solution, "played", json_boolean(played));
        json_array_append_new(solutions, solution);
    }
    double attacked_hz = blowing->attack == BS_SILENT ? NAN : blowing->attacked.f0_hz;
    json_object_update_new(object,
                           json_pack("{sb s{ss so} so}", "starts", blowing->starts, "attack",
                                     "outcome", describe_outcome(blowing->attack), "f0_hz",
                                     bs_json_rounded(attacked_hz, 3), "solutions", solutions));
    return object;
}

double *describe_numbers(const json_t *object, const char *key, size_t *count)
{
    const json_t *array = json_object_get(object, key);
    *count = json_array_size(array);
    double *values = bs_alloc(*count, sizeof *values);
    for (size_t i = 0; i < *count; i++)
        values[i] = json_number_value(json_array_get(array, i));
    return values;
}

void describe_say_harmonics(const struct cli *cli, const json_t *note)
{
    size_t count = 0;
    double *inside_pa = describe_numbers(note, "amplitudes_pa", &count);
    double *phases_rad = describe_numbers(note, "phases_rad", &count);
    double *outside_pa = describe_numbers(note, "outside_amplitudes_pa", &count);
    cli_say(cli, "harmonic  frequency_hz  amplitude_pa  phase_rad  outside_pa");
    for (size_t i = 0; i < count; i++)
        cli_say(cli, "%8zu  %12.2f  %12.1f  %9.3f  %10.3f", i + 1,
                (double)(i + 1) * bs_json_number(note, "f0_hz", 0), inside_pa[i], phases_rad[i],
                outside_pa[i]);
    if (json_object_get(note, "steepness"))
        cli_say(cli,
                "The wave goes %.0f %% of the way to a shock, which adds harmonics up to 20 kHz.",
                floor(100 * bs_json_number(note, "steepness", 0)));
    free(inside_pa);
    free(phases_rad);
    free(outside_pa);
}

char *describe_remedy(const struct blow_job *job, int regime)
{
    const struct cli *cli = job->cli;
    bool given = cli_has(cli, "musician") || cli_has(cli, "lip-hz") || cli_has(cli, "lip-kg-m2");
    if (!bs_resonator_peak(job->resonator, regime) || (job->regime && !given))
        return bs_copy_text("");
    return bs_format("; --regime %d%s looks for lips that play", regime,
                     given ? ", with no --musician, --lip-hz or --lip-kg-m2," : "");
}

bool describe_silence(const struct blow_job *job, const char *circumstance, struct bs_error *error)
{
    size_t count = 0;
    struct bs_threshold *found = bs_thresholds_find(job->resonator, &job->musician, &count);
    struct bs_threshold least = {.mouth_pa = INFINITY};
    for (size_t i = 0; i < count; i++)
        least = found[i].mouth_pa < least.mouth_pa ? found[i] : least;
    free(found);
    if (count && least.mouth_pa > job->musician.mouth_pa)
        return bs_fail(error, BS_NOT_FOUND,
                       "nothing sounds %s; these lips start by themselves at %.0f Pa, in regime "
                       "%d, so raise --mouth-pa",
                       circumstance, least.mouth_pa, least.regime);
    if (!job->resonator->resonances.count)
        return bs_fail(error, BS_NOT_FOUND, "nothing sounds %s; the impedance has no resonance",
                       circumstance);
    if (job->musician.mouth_pa < LOW_MOUTH_PA)
        return bs_fail(error, BS_NOT_FOUND,
                       "nothing sounds %s; the model needs a --mouth-pa of several thousand",
                       circumstance);
    /* Lips play the resonance above their own. */
    int regime = BS_MAX(bs_resonator_regime(job->resonator, job->musician.lip_hz) + 1,
                        job->resonator->first_regime);
    char *remedy = describe_remedy(job, regime - !bs_resonator_peak(job->resonator, regime));
    bs_error_set(error, BS_NOT_FOUND, "nothing sounds %s%s", circumstance, remedy);
    free(remedy);
    return false;
}
