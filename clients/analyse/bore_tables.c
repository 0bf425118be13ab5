#include "clients/analyse/bore_tables.h"

#include "base/memory.h"
#include "base/number.h"
#include "proto/json.h"

#include <math.h>

/* A trumpet's played notes reach about here; the fit itself stays under each place's own limit. */
#define PLANE_HZ 3000.0
#define MOST_CLOSE_SPAN 1.6 /* times the median radius */

enum {
    POSITION,
    RADIUS,
    UNCERTAINTY,
    PLANE_LIMIT,
    PLANE_WAVES
};
enum {
    DENT_POSITION,
    DENT_DEPTH,
    DENT_UNCERTAINTY,
    DENT_LENGTH,
    DENT_RADIUS
};

static const char *const radius_names[] = {"position_mm",    "radius_mm",   "uncertainty_mm",
                                           "plane_limit_hz", "plane_waves", NULL};
static const char *const dent_names[] = {"position_mm", "depth_mm",  "uncertainty_mm",
                                         "length_mm",   "radius_mm", NULL};

static void list_radii(struct shape *shape, const struct bs_profile *profile)
{
    bool doubtful = false;
    for (size_t i = 0; i + 1 < profile->count; i++) {
        const struct bs_station *station = &profile->stations[i];
        double limit_hz = round(bs_plane_wave_limit_hz(&profile->air, station->radius_m));
        double radius_mm = 1000 * station->radius_m, doubt_mm = 1000 * station->uncertainty_m;
        sheet_add(&shape->radii,
                  (double[]){1000 * bs_profile_middle_m(profile, i), bs_round(radius_mm, 5),
                             bs_round(doubt_mm, 5), limit_hz, limit_hz >= PLANE_HZ});
        shape->low_mm[i] = radius_mm - 2 * doubt_mm;
        shape->high_mm[i] = radius_mm + 2 * doubt_mm;
        if (limit_hz < PLANE_HZ && !doubtful)
            shape->shades[shape->shade_count++] =
                (struct bs_shade){"not plane at 3 kHz", 1000 * station->depth_m, 0};
        doubtful = limit_hz < PLANE_HZ;
        if (doubtful)
            shape->shades[shape->shade_count - 1].to_x = 1000 * station[1].depth_m;
    }
}

static void list_dents(struct shape *shape, const struct bs_profile *profile)
{
    size_t count;
    struct bs_dent *dents = bs_dents_find(profile, &count);
    shape->markers = bs_alloc(count, sizeof *shape->markers);
    for (size_t i = 0; i < count; i++) {
        const struct bs_dent *dent = &dents[i];
        sheet_add(&shape->dents,
                  (double[]){bs_round(1000 * dent->depth_m, 1),
                             bs_round(1000 * dent->narrowing_m, 3),
                             bs_round(1000 * dent->uncertainty_m, 3), round(1000 * dent->length_m),
                             bs_round(1000 * dent->radius_m, 3)});
        struct bs_marker *marker = &shape->markers[i];
        *marker = (struct bs_marker){.x = 1000 * dent->depth_m, .y = 1000 * dent->radius_m};
        snprintf(marker->label, sizeof marker->label, "dent at %.0f mm", marker->x);
        snprintf(marker->detail, sizeof marker->detail, "%.2f mm deep", 1000 * dent->narrowing_m);
    }
    free(dents);
}

/* The narrow part, where a dent is too small to see beside the bell. */
static void close_in(struct shape *shape)
{
    const double *radii_mm = shape->radii.columns[RADIUS];
    double usual_mm = 0, least_mm = INFINITY, most_mm = 0;
    for (size_t i = 0; i < shape->radii.rows; i++)
        usual_mm += 1 / radii_mm[i];
    usual_mm = (double)shape->radii.rows / usual_mm;
    for (size_t i = 0; i < shape->radii.rows; i++) {
        least_mm = fmin(least_mm, radii_mm[i]);
        most_mm = fmax(most_mm, fmin(radii_mm[i], MOST_CLOSE_SPAN * usual_mm));
    }
    least_mm = fmax(least_mm, usual_mm / MOST_CLOSE_SPAN);
    double margin_mm = fmax(0.15 * (most_mm - least_mm), 0.1);
    shape->close.y.least = least_mm - margin_mm;
    shape->close.y.most = most_mm + margin_mm;
}

void shape_start(struct shape *shape, const struct study *study)
{
    const struct bs_profile *profile = &study->core.profile;
    *shape = (struct shape){.curved = profile->flare != NULL,
                            .examined = bs_dents_examined(profile),
                            .misfit = bs_profile_median(profile, bs_profile_misfit),
                            .radii.names = radius_names,
                            .dents.names = dent_names,
                            .low_mm = bs_alloc(profile->count, sizeof(double)),
                            .high_mm = bs_alloc(profile->count, sizeof(double)),
                            .shades = bs_alloc(profile->count, sizeof(struct bs_shade))};
    list_radii(shape, profile);
    list_dents(shape, profile);
    shape->whole = (struct bs_figure){
        .y.label = "Radius (mm)",
        .lines = {{.x = shape->radii.columns[POSITION],
                   .y = shape->radii.columns[RADIUS],
                   .low = shape->low_mm,
                   .high = shape->high_mm,
                   .count = shape->radii.rows,
                   .dots = shape->radii.rows == 1}},
        .line_count = 1,
        .shades = shape->shades,
        .shade_count = shape->curved ? 0 : shape->shade_count,
        .markers = shape->markers,
        .marker_count = shape->dents.rows,
        .footnote = "Each value is the mean over one step of the scan. The band is two standard "
                    "deviations to each side, if the known radius is exact.",
    };
    bs_figure_fit(&shape->whole);
    shape->whole.y.least = 0;
    shape->whole.x.least = 1000 * profile->stations[0].depth_m;
    shape->whole.x.most = 1000 * profile->stations[profile->count - 1].depth_m;
    shape->close = shape->whole;
    shape->close.x.label = PICTURE_DEPTH_LABEL;
    shape->close.y.label = "Radius, closer (mm)";
    shape->close.shade_count = 0;
    close_in(shape);
    shape->whole.below = &shape->close;
}

void shape_clear(struct shape *shape)
{
    sheet_clear(&shape->radii);
    sheet_clear(&shape->dents);
    free(shape->low_mm);
    free(shape->high_mm);
    free(shape->markers);
    free(shape->shades);
}

char *examined_in_words(struct bs_examined examined)
{
    if (isnan(examined.from_m))
        return bs_copy_text("No part of the bore was examined well enough to rule out a dent.");
    if (isnan(examined.least.share))
        return bs_format("The bore was examined from %.0f to %.0f mm inside the rim, but the "
                         "unexplained difference could hide a dent of any size.",
                         1000 * examined.from_m, 1000 * examined.to_m);
    char leak[40] = "";
    if (examined.least_leak_m > 0)
        snprintf(leak, sizeof leak, "a leak %.1f mm across or ",
                 ceil(1e4 * examined.least_leak_m) / 10);
    return bs_format(
        "The bore was examined from %.0f to %.0f mm inside the rim, and nowhere else. "
        "In most of that part, %sa dent of %.0f %% of the radius would show. Where the "
        "bore is narrow, a dent %.2f mm deep would show.",
        1000 * examined.from_m, 1000 * examined.to_m, leak, ceil(100 * examined.least.share),
        ceil(1e5 * examined.least.narrow_m) / 100);
}

json_t *examined_as_json(struct bs_examined examined)
{
    if (isnan(examined.from_m))
        return json_null();
    json_t *object =
        json_pack("{so so so so}", "from_mm", bs_json_rounded(1000 * examined.from_m, 1), "to_mm",
                  bs_json_rounded(1000 * examined.to_m, 1), "least_dent_mm",
                  bs_json_rounded(ceil(1e5 * examined.least.narrow_m) / 100, 2),
                  "least_dent_percent", bs_json_rounded(ceil(100 * examined.least.share), 0));
    if (examined.least_leak_m > 0)
        json_object_set_new(object, "least_leak_mm",
                            json_real(ceil(1e4 * examined.least_leak_m) / 10));
    return object;
}

void shape_report(const struct shape *shape, const struct cli *cli, json_t *result)
{
    json_t *doubtful = json_array();
    for (const struct bs_shade *shade = shape->shades; shade < shape->shades + shape->shade_count;
         shade++) {
        json_array_append_new(doubtful,
                              json_pack("{so so}", "from_mm", bs_json_rounded(shade->from_x, 3),
                                        "to_mm", bs_json_rounded(shade->to_x, 3)));
        if (!shape->curved)
            cli_say(cli,
                    "the waves may not be plane under %g Hz from %g to %g mm, so trust those radii "
                    "less",
                    PLANE_HZ, shade->from_x, shade->to_x);
    }
    double *const *dents = shape->dents.columns;
    for (size_t i = 0; i < shape->dents.rows; i++)
        cli_say(cli, "dent at %.1f mm: %.2f +- %.2f mm deep, about %.0f mm long",
                dents[DENT_POSITION][i], dents[DENT_DEPTH][i], dents[DENT_UNCERTAINTY][i],
                dents[DENT_LENGTH][i]);
    char *examined = examined_in_words(shape->examined);
    cli_say(cli, "This shape leaves %.2f %% of a typical take unexplained.", 100 * shape->misfit);
    cli_say(cli, "%s", examined);
    free(examined);
    if (shape->dents.rows == 0 && !isnan(shape->examined.from_m))
        cli_say(cli, "No dent was found in that part.");
    json_object_set_new(result, "examined", examined_as_json(shape->examined));
    json_object_set_new(result, "not_plane", doubtful);
    json_object_set_new(result, "dents", sheet_json(&shape->dents, 7));
}
