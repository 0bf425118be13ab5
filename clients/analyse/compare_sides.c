/* The two operands of `compare`. */
#include "clients/analyse/compare.h"

#include "clients/common/input.h"

#include <math.h>
#include <string.h>

#define LEAST_BORE_M 1e-4

static bool load_file(const struct cli *cli, const char *path, struct sides *sides,
                      struct bs_side *side, struct bs_branches *branches, struct bs_error *error)
{
    struct bs_instrument file = {0};
    if (!input_read(cli, path, &file, error))
        return false;
    for (size_t i = 0; i < file.bore.count; i++)
        file.bore.points[i].x_m -= file.rim_x_m;
    *side = (struct bs_side){.bore = file.bore, .impedance = file.impedance};
    *branches = bs_branches_copy(&file.branches);
    sides->flute |= file.network.family == BS_FLUTE;
    sides->has_model |= file.bore.count > 0;
    if (file.bore.count && isnan(sides->entrance_m))
        sides->entrance_m = -file.bore.points->x_m;
    file.bore = (struct bs_bore){0};
    file.impedance = (struct bs_impedance){0};
    bs_instrument_clear(&file);
    return side->bore.count || input_trim(cli, path, &side->impedance, error);
}

static bool load_scan(struct cli *cli, struct sides *sides, size_t index, struct bs_error *error)
{
    /* A study reads the known radius as it loads, so the second's options can take their place. */
    if (index == 1) {
        json_object_set(cli->values, "known-position-mm",
                        json_object_get(cli->values, "second-known-position-mm"));
        json_object_set(cli->values, "radius-mm", json_object_get(cli->values, "second-radius-mm"));
    }
    const struct bs_bore *other = &sides->core.sides[1 - index].bore;
    if (other->count && cli_has(cli, "known-position-mm") && !cli_has(cli, "radius-mm")) {
        double radius_m = bs_bore_radius_m(other, cli_number(cli, "known-position-mm", 0) / -1000);
        json_object_set_new(cli->values, "radius-mm", json_real(1000 * radius_m));
    }
    struct study *study = &sides->studies[index];
    if (!study_check_known(cli, cli->operands[index], error) ||
        !study_load(cli, cli->operands[index], study, error) || !bs_study_fit(&study->core, error))
        return false;
    bs_side_from_scan(&sides->core.sides[index], &study->core.profile, &study->core.takes);
    return true;
}

/* A model is compared with a scan in the scan's own air. */
static bool choose_air(struct cli *cli, struct sides *sides, struct bs_error *error)
{
    for (size_t i = 0; i < 2; i++) {
        const struct bs_study *study = &sides->studies[i].core;
        if (!study->profile.count || cli_has(cli, "celsius"))
            continue;
        json_object_set_new(cli->values, "celsius", json_real(study->profile.celsius));
        json_object_set_new(cli->values, "humidity-percent",
                            json_real(study->request.humidity_percent));
    }
    return input_model(cli, &sides->core.model, error);
}

/* With a scan, the impedances are those at the deepest place that both sides reach. */
static bool choose_place(const struct cli *cli, struct sides *sides, struct bs_error *error)
{
    static const char *const needing_bores[] = {"look-from-mm", NULL};
    const struct bs_side *of = sides->core.sides;
    sides->look_m = NAN;
    for (size_t i = 0; i < 2; i++) {
        if (!of[i].bore.count && !input_refuse(cli, needing_bores, "an impedance file", error))
            return false;
        if (of[i].bore.count && (of[0].profile || of[1].profile))
            sides->look_m = fmin(sides->look_m, -of[i].bore.points[0].x_m);
    }
    sides->look_m = cli_number(cli, "look-from-mm", 1000 * sides->look_m) / 1000;
    return true;
}

static bool find_impedance(struct cli *cli, struct sides *sides, size_t index,
                           struct bs_error *error)
{
    struct bs_side *side = &sides->core.sides[index];
    struct bs_bore outer = {0};
    if (!side->bore.count)
        return true;
    /* A scan has an impedance at its first position too, but a model needs some bore beyond. */
    double end_m = -side->bore.points[side->bore.count - 1].x_m, cut_m = sides->look_m;
    if (cut_m > end_m - BS_SAME_DEPTH_M && cut_m < end_m + LEAST_BORE_M)
        cut_m = end_m + LEAST_BORE_M;
    if (!input_cut(cli->operands[index], &(struct bs_instrument){.bore = side->bore},
                   cli_spelling(cli, "look-from-mm"), cut_m, &outer, error))
        return false;
    struct bs_scan_impedance found = {0};
    bool ok = side->profile
                  ? study_impedance(&sides->studies[index], sides->look_m, &found, error)
                  : input_simulate(cli, &outer, &sides->branches[index], &found.impedance, error);
    side->impedance = found.impedance;
    side->impedance.uncertainties = found.uncertainties;
    found.impedance = (struct bs_impedance){0};
    found.uncertainties = NULL;
    bs_scan_impedance_clear(&found);
    if (sides->core.guide.count) {
        bs_bore_clear(&outer);
    } else {
        sides->core.guide = outer;
        sides->core.guide_branches = bs_branches_copy(&sides->branches[index]);
    }
    return ok;
}

static bool load_guide(const struct cli *cli, struct sides *sides, struct bs_error *error)
{
    const char *path = cli_text(cli, "bore", NULL);
    struct bs_side file = {0};
    if (!path)
        return true;
    if (sides->core.guide.count)
        return bs_fail(error, BS_USAGE, "--bore applies only to two impedance files");
    bool ok =
        load_file(cli, path, sides, &file, &sides->core.guide_branches, error) &&
        (file.bore.count || bs_fail(error, BS_BAD_DATA, "--bore: %s holds an impedance", path));
    sides->core.guide = file.bore;
    bs_impedance_clear(&file.impedance);
    return ok;
}

static bool match_scales(const struct cli *cli, struct sides *sides, struct bs_error *error)
{
    double radius_m = sides->core.guide.count ? sides->core.guide.points[0].radius_m
                                              : cli_number(cli, "radius-mm", 0) / 1000;
    for (size_t i = 0; i < 2; i++) {
        struct bs_impedance *impedance = &sides->core.sides[i].impedance;
        if (impedance->normalised && radius_m > 0)
            bs_impedance_scale(impedance, bs_plane_impedance(&sides->core.model.air, radius_m));
        if (impedance->normalised && !sides->core.sides[1 - i].impedance.normalised)
            return bs_fail(error, BS_USAGE,
                           "%s is normalised (Z/Zc) and %s is not; give the radius of the entrance "
                           "as --radius-mm",
                           cli->operands[i], cli->operands[1 - i]);
    }
    return true;
}

bool sides_load(struct cli *cli, struct sides *sides, struct bs_error *error)
{
    static const char *const of_scans[] = {"known-position-mm", "probe-diameter-mm", "monitor",
                                           "rim-radius-mm", NULL};
    static const char *const of_two_scans[] = {"second-known-position-mm", "second-radius-mm",
                                               NULL};
    struct bs_side *of = sides->core.sides;
    sides->entrance_m = NAN;
    sides->flute = strcmp(cli_text(cli, "family", ""), "flute") == 0;
    bool is_scan[] = {source_is_scan(cli->operands[0]), source_is_scan(cli->operands[1])},
         ok = true;
    for (size_t i = 0; ok && i < 2; i++)
        ok = is_scan[i] ||
             load_file(cli, cli->operands[i], sides, &of[i], &sides->branches[i], error);
    ok = ok &&
         (is_scan[0] || is_scan[1] || input_refuse(cli, of_scans, "files, only to scans", error));
    ok = ok && ((is_scan[0] && is_scan[1]) ||
                input_refuse(cli, of_two_scans, "files, only to two scans", error));
    for (size_t i = 0; ok && i < 2; i++)
        ok = !is_scan[i] || load_scan(cli, sides, i, error);
    ok = ok && choose_air(cli, sides, error) && choose_place(cli, sides, error) &&
         find_impedance(cli, sides, 0, error) && find_impedance(cli, sides, 1, error) &&
         load_guide(cli, sides, error) && match_scales(cli, sides, error) &&
         (sides->has_model || input_refuse(cli, (const char *const[]){"holes", "chart", NULL},
                                           "a comparison without a bore", error));
    if (ok)
        json_object_set_new(cli->result, "compared",
                            json_string(sides->flute ? "minima" : "maxima"));
    if (ok && sides->flute)
        cli_say(cli, "the resonances of a flute are the minima of its impedance");
    for (size_t i = 0; ok && i < 2; i++) {
        of[i].resonances = (sides->flute ? bs_minima_find : bs_resonances_find)(
            &of[i].impedance, cli_number(cli, "a4-hz", BS_USUAL_A4_HZ));
        if (of[i].resonances.mostly_hidden)
            bs_warnings_add(&sides->core.warnings, "%s: " BS_MOSTLY_HIDDEN, cli->operands[i]);
    }
    return ok;
}
