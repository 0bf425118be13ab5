/* One musician: the solutions, or the thresholds. */
#include "base/log.h"
#include "base/memory.h"
#include "clients/common/print.h"
#include "clients/design/blow.h"
#include "proto/json.h"

static void say_solutions(const struct cli *cli, const struct bs_blowing *blowing)
{
    static const char *const keys[] = {"solution", "regime",   "f0_hz",  "note",    "cents",
                                       "a1_pa",    "residual", "stable", "held_ms", NULL};
    json_t *rows = json_deep_copy(json_object_get(cli->result, "solutions"));
    for (size_t i = 0; i < blowing->solutions.count; i++) {
        const struct bs_solution *solution = &blowing->solutions.each[i];
        json_object_update_new(json_array_get(rows, i),
                               json_pack("{sI so so}", "solution", (json_int_t)i + 1, "f0_hz",
                                         bs_json_rounded(solution->f0_hz, 2), "a1_pa",
                                         bs_json_rounded(creal(solution->pressures_pa[0]), 0)));
    }
    print_table(cli, rows, keys);
    json_decref(rows);
    const struct bs_solution *played = blowing->played;
    cli_say(cli, "solution %td, at %.2f Hz, %s; its centroid outside is %.0f Hz",
            played - blowing->solutions.each + 1, played->f0_hz,
            blowing->starts  ? "is what an attack leads to"
            : played->stable ? "is stable, but an attack does not lead to it"
                             : "is not stable",
            bs_json_number(cli->result, "centroid_hz", 0));
    describe_say_harmonics(cli, cli->result);
}

static void warn(const struct blow_job *job, const struct bs_blowing *blowing)
{
    const struct bs_solution *played = blowing->played;
    double high_hz = job->resonator->high_hz;
    if (!job->harmonics && played->harmonics < BS_USUAL_HARMONICS)
        bs_warn(
            "the impedance does not reach %d harmonics: it ends at %g Hz, so only %zu are computed",
            BS_USUAL_HARMONICS, high_hz, played->harmonics);
    if (blowing->unreached_hz > 0)
        bs_warn("solutions from %.0f Hz up are left out: their harmonics lie above the impedance's "
                "end at %g Hz",
                blowing->unreached_hz, high_hz);
    if (played->stable || cli_has(job->cli, "solution"))
        return;
    char *remedy = blowing->attack == BS_PERIODIC && !job->regime
                       ? bs_format("; an attack plays %.1f Hz, which needs more --harmonics",
                                   blowing->attacked.f0_hz)
                       : describe_remedy(job, played->regime);
    bs_warn("the solution at %.1f Hz is not stable: no player could hold it%s", played->f0_hz,
            remedy);
    free(remedy);
}

static bool fail_silent(const struct blow_job *job, const struct bs_blowing *blowing,
                        struct bs_error *error)
{
    if (blowing->attack != BS_SILENT)
        return bs_fail(error, BS_NOT_FOUND,
                       "nothing sounds steadily with these harmonics, though an attack gives a %s "
                       "sound near %.0f Hz; --time-domain plays it",
                       describe_outcome(blowing->attack), blowing->attacked.f0_hz);
    char circumstance[96];
    snprintf(circumstance, sizeof circumstance, "at %g Pa with lips of %g Hz",
             job->musician.mouth_pa, job->musician.lip_hz);
    return describe_silence(job, circumstance, error);
}

static void say_thresholds(const struct cli *cli)
{
    static const char *const keys[] = {"regime", "threshold_pa", "f0_hz", NULL};
    const json_t *thresholds = json_object_get(cli->result, "thresholds");
    if (json_array_size(thresholds))
        print_table(cli, thresholds, keys);
    else
        cli_say(cli, "no regime starts by itself with these lips, at any pressure");
}

static bool present(struct blow_job *job, const struct bs_blowing *blowing, struct bs_error *error)
{
    struct cli *cli = job->cli;
    json_t *blowings = json_pack("[o]", describe_blowing(job, blowing));
    json_object_update(cli->result, json_array_get(blowings, 0));
    char *words = describe_musician_in_words(&job->musician);
    bool ok = !blowing || blowing->played || fail_silent(job, blowing, error);
    if (ok)
        cli_say(cli, "%s", words);
    if (!blowing) {
        say_thresholds(cli);
    } else if (blowing->played) {
        say_solutions(cli, blowing);
        warn(job, blowing);
    }
    ok = ok && table_write(cli, blowings, (const char *const[]){NULL}, error) &&
         (!blowing ||
          (draw_solution(job, blowing, words, error) && sound_write_notes(job, blowings, error)));
    free(words);
    json_decref(blowings);
    return ok;
}

bool blow_steadily(struct blow_job *job, struct bs_error *error)
{
    bool thresholds = cli_has(job->cli, "thresholds");
    if (thresholds && cli_has(job->cli, "plot"))
        return bs_fail(error, BS_USAGE, "--plot: thresholds can only be drawn with a --sweep");
    struct bs_blowing blowing = {0};
    if (thresholds)
        blow_job_reach(job, job->musician.lip_hz, 1);
    bool ok = ((thresholds && !blow_job_has_target(job)) || blow_job_blow(job, &blowing, error)) &&
              present(job, thresholds ? NULL : &blowing, error);
    bs_blowing_clear(&blowing);
    return ok;
}
