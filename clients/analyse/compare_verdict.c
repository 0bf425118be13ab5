/* What `compare` concludes: the local changes, what it examined, and what it cannot explain. */
#include "clients/analyse/compare.h"

#include "base/memory.h"
#include "clients/analyse/bore_tables.h"
#include "clients/common/print.h"
#include "proto/json.h"

#include <math.h>

#define NOTABLE_CENTS 2.0

static const char *verdict_of(const struct bs_comparison *comparison)
{
    if (comparison->account.open || (comparison->rings_otherwise && !comparison->account.differs &&
                                     !comparison->change_count && !comparison->flawed))
        return "unexplained";
    if (comparison->change_count || comparison->flawed || comparison->account.differs)
        return "explained";
    return isnan(comparison->account.whole) ? "not examined" : "alike";
}

char *findings_headline(const struct bs_comparison *comparison)
{
    char examined[80] = "Not examined for dents";
    if (!isnan(comparison->examined.from_m))
        snprintf(examined, sizeof examined, "Examined from %.0f to %.0f mm",
                 1000 * comparison->examined.from_m, 1000 * comparison->examined.to_m);
    const struct bs_account *account = &comparison->account;
    if (isnan(account->unexplained))
        return bs_copy_text(examined);
    const char *whole =
        comparison->rings_otherwise ? "  \u00b7  the whole instrument has changed" : "";
    if (!account->differs)
        return bs_format("%s  \u00b7  the impedances agree within %.1f %%%s", examined,
                         ceil(1000 * account->whole) / 10, whole);
    return bs_format("%s  \u00b7  the impedances differ by %.1f %%, and %.1f %% is unexplained%s",
                     examined, 100 * account->whole, 100 * account->unexplained, whole);
}

static void report_account(struct cli *cli, const struct bs_account *account)
{
    if (!isnan(account->whole))
        cli_say(
            cli,
            "From %.0f to %.0f Hz, the impedances differ by %.2f %%, apart from the air and the "
            "gain.",
            account->low_hz, account->high_hz, 100 * account->whole);
    if (!account->differs && fabs(account->air_cents) > NOTABLE_CENTS)
        cli_say(cli,
                "All of the second is %.0f cents %s. That is put down to the air, but a slide that "
                "has moved sounds nearly the same.",
                fabs(account->air_cents), account->air_cents > 0 ? "higher" : "lower");
    if (account->unexplained > 0)
        cli_say(cli, "A difference of %.2f %% is unexplained, and noise alone would leave %.2f %%.",
                100 * account->unexplained, 100 * account->noise);
    json_object_update_new(
        cli->result,
        json_pack("{so so so}", "difference_percent", bs_json_rounded(100 * account->whole, 2),
                  "unexplained_percent", bs_json_rounded(100 * account->unexplained, 2),
                  "noise_percent", bs_json_rounded(100 * account->noise, 2)));
}

/* These resonances are the only news of the part that the probe did not reach. */
static json_t *report_ringing(struct cli *cli, const struct bs_comparison *comparison)
{
    const struct bs_ringing_shift *shift = &comparison->ringing;
    if (isnan(shift->mean_cents))
        return json_null();
    cli_say(cli,
            "The resonances of the whole instrument, with the loudspeaker, moved by %+.1f cents on "
            "average, and by %+.1f at most. That is %s the air and the noise explain.",
            shift->mean_cents, shift->largest_cents,
            comparison->rings_otherwise ? "more than" : "no more than");
    if (comparison->rings_otherwise && cli_has(cli, "within-cents"))
        cli->out_of_tolerance |= fabs(shift->largest_cents) > cli_number(cli, "within-cents", 0);
    return json_pack("{sb so so so}", "changed", comparison->rings_otherwise, "mean_cents",
                     bs_json_rounded(shift->mean_cents, 2), "largest_cents",
                     bs_json_rounded(shift->largest_cents, 2), "uncertainty_cents",
                     bs_json_rounded(shift->mean_uncertainty_cents, 2));
}

static void report_tolerance(struct cli *cli, const struct bs_comparison *comparison)
{
    if (!cli_has(cli, "within-cents") && !cli_has(cli, "within-mm"))
        return;
    json_object_set_new(cli->result, "passed", json_boolean(!cli->out_of_tolerance));
    if (cli->out_of_tolerance) {
        cli_say(cli, "out of tolerance");
        return;
    }
    if (cli_has(cli, "within-cents"))
        cli_say(cli, "The peaks that were compared are within tolerance.");
    if (cli_has(cli, "within-mm")) {
        const struct bs_radius_pair *first = comparison->radii,
                                    *last = first + comparison->radius_count - 1;
        cli_say(cli, "The radii from %.0f to %.0f mm are within tolerance.",
                1000 * (first->depth_m - first->length_m / 2),
                1000 * (last->depth_m + last->length_m / 2));
    }
}

void findings_report(struct cli *cli, struct sides *sides, json_t *changes)
{
    static const char *const keys[] = {"kind",         "position_mm",       "x_mm",
                                       "radius_mm",    "length_mm",         "volume_mm3",
                                       "leak_pa_s_m3", "explained_percent", NULL};
    struct bs_comparison *comparison = &sides->core;
    json_object_set(cli->result, "changes", comparison->guide.count ? changes : json_null());
    if (json_array_size(changes))
        cli_say(cli, "local changes in the second:");
    print_table(cli, changes, keys);
    report_account(cli, &comparison->account);
    char *examined = examined_in_words(comparison->examined);
    cli_say(cli, "%s",
            comparison->guide.count
                ? examined
                : "To look for a dent or a leak, give the instrument's --bore.");
    free(examined);
    if (!json_array_size(changes) && !isnan(comparison->examined.from_m))
        cli_say(
            cli, "%s",
            comparison->account.open ? "No single dent or leak there explains the difference."
            : comparison->account.differs && comparison->radius_count
                ? "No short dent or leak was found in that part, but the two bores differ in shape."
                : "No dent or leak was found in that part.");
    if (!comparison->sides[0].profile && !comparison->sides[1].profile &&
        comparison->radius_count && (sides->branches[0].count || sides->branches[1].count))
        bs_warnings_add(
            &comparison->warnings,
            "the peaks include the effect of the side holes, but their sizes are not compared");
    json_object_update_new(
        cli->result, json_pack("{ss so so s[]}", "verdict", verdict_of(comparison), "examined",
                               examined_as_json(comparison->examined), "whole_instrument",
                               report_ringing(cli, comparison), "warnings"));
    bs_warnings_log(&comparison->warnings);
    report_tolerance(cli, comparison);
}
