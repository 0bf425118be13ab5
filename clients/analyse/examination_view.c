/* What an examination found: as text, as JSON and as a picture. */
#include "clients/analyse/examination.h"

#include "base/memory.h"
#include "base/number.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define MOST_CLOSE_SPAN 1.35 /* times the usual radius */
#define MOST_MARKED_SPAN 2.5 /* the same, to reach a fault */
#define MARKER_MARGIN 1.2
#define CLEAR_SIGMAS 3.0

static json_t *millimetres(double length_m, int places)
{
    return bs_json_rounded(1000 * length_m, places);
}

static json_t *text_or_null(const char *text)
{
    return text ? bs_json_string(text) : json_null();
}

const char *examination_valve(const struct bs_branch *valve)
{
    size_t length = strlen("valve");
    return valve->label +
           (strncasecmp(valve->label, "valve", length) == 0 && valve->label[length] ? length : 0);
}

/* The label of the nearest hole, if the fault is a leak and lies at it; or NULL. */
static const char *leaking_hole(const struct bs_reconstruction *found,
                                const struct bs_found_fault *fault)
{
    const char *label = NULL;
    double least_m = CLEAR_SIGMAS * fault->x_uncertainty_m;
    for (size_t i = 0; fault->leak && i < found->hole_count; i++) {
        const struct bs_branch *hole = &found->holes[i].branch;
        double apart_m = fabs(hole->x_m - fault->x_m) - hole->radius_m;
        label = apart_m < least_m ? hole->label : label;
        least_m = fmin(apart_m, least_m);
    }
    return label;
}

char *examination_place(const struct examination *examination, const struct bs_found_fault *fault)
{
    const char *fingering = examination->measurements[fault->impedance].fingering;
    if (leaking_hole(&examination->found, fault))
        return bs_format("at the hole %s", leaking_hole(&examination->found, fault));
    if (fault->valve && !isnan(fault->along_loop_m))
        return bs_format("in the loop of valve %s, %.0f mm along it",
                         examination_valve(fault->valve), 1000 * fault->along_loop_m);
    if (fault->valve)
        return bs_format("in the loop of valve %s", examination_valve(fault->valve));
    if (fault->impedance != examination->found.impedance)
        return bs_format("seen only with fingering %s", fingering);
    return bs_copy_text(fault->depth_m < 0.25 * examination->found.length_m ? "toward the bell"
                                                                            : "in the main tube");
}

static json_t *report_fault(const struct examination *examination,
                            const struct bs_found_fault *fault)
{
    json_t *object = json_pack("{so so so so so so so}", "x_mm", millimetres(fault->x_m, 1),
                               "position_mm", millimetres(fault->depth_m, 1), "x_uncertainty_mm",
                               millimetres(fault->x_uncertainty_m, 1), "radius_mm",
                               millimetres(fault->bore_radius_m, 3), "fingering",
                               text_or_null(examination->measurements[fault->impedance].fingering),
                               "valve", text_or_null(fault->valve ? fault->valve->label : NULL),
                               "along_loop_mm", millimetres(fault->along_loop_m, 1));
    json_object_set_new(object, fault->leak ? "diameter_mm" : "depth_mm",
                        millimetres(fault->size_m, 3));
    json_object_set_new(object, "uncertainty_mm", millimetres(fault->size_uncertainty_m, 3));
    if (fault->leak)
        json_object_update_new(object,
                               json_pack("{so so}", "impedance_pa_s_m3",
                                         bs_json_rounded(fault->leak_pa_s_m3, 0), "hole",
                                         text_or_null(leaking_hole(&examination->found, fault))));
    else
        json_object_set_new(object, "length_mm", millimetres(fault->length_m, 0));
    char *place = examination_place(examination, fault);
    char *size = fault->leak
                     ? bs_format("as a hole %.2f +- %.2f mm across", 1000 * fault->size_m,
                                 1000 * fault->size_uncertainty_m)
                     : bs_format("%.2f +- %.2f mm deep, about %.0f mm long at half that depth",
                                 1000 * fault->size_m, 1000 * fault->size_uncertainty_m,
                                 1000 * fault->length_m);
    cli_say(examination->cli,
            "%s at %.0f +- %.0f mm from the entrance, %.0f mm from the rim, %s: %s",
            fault->leak ? "leak" : "dent", 1000 * fault->x_m, ceil(1000 * fault->x_uncertainty_m),
            1000 * fault->depth_m, place, size);
    free(place);
    free(size);
    return object;
}

/* The fitted size minus the table's, or nothing if the fit cannot tell them apart. */
static void add_difference(char *words, size_t size, const char *subject, double difference_m,
                           double uncertainty_m, const char *const directions[2])
{
    size_t used = strlen(words);
    if (fabs(difference_m) > CLEAR_SIGMAS * uncertainty_m)
        snprintf(words + used, size - used, "%s%s%.1f mm %s", used ? ", and " : "", subject,
                 1000 * fabs(difference_m), directions[difference_m > 0]);
}

char *examination_hole_change(const struct examination *examination, size_t index)
{
    const struct bs_fitted_hole *fitted = &examination->found.holes[index];
    const struct bs_branch *hole = &fitted->branch, *listed = &examination->holes[index];
    char words[200] = "";
    add_difference(words, sizeof words, "it is ", hole->x_m - listed->x_m, fitted->x_uncertainty_m,
                   (const char *const[]){"nearer to the mouthpiece", "nearer to the far end"});
    add_difference(words, sizeof words, "its diameter is ", 2 * (hole->radius_m - listed->radius_m),
                   2 * fitted->radius_uncertainty_m, (const char *const[]){"smaller", "larger"});
    add_difference(words, sizeof words, "its chimney is ", hole->length_m - listed->length_m,
                   fitted->length_uncertainty_m, (const char *const[]){"shorter", "longer"});
    return *words ? bs_copy_text(words) : NULL;
}

static json_t *report_holes(const struct examination *examination)
{
    json_t *list = json_array();
    for (size_t i = 0; i < examination->found.hole_count; i++) {
        const struct bs_fitted_hole *each = &examination->found.holes[i];
        const struct bs_branch *hole = &each->branch;
        char *change = examination_hole_change(examination, i);
        json_array_append_new(
            list,
            json_pack("{so so so so so so so so so}", "label", bs_json_string(hole->label), "x_mm",
                      millimetres(hole->x_m, 2), "position_mm",
                      millimetres(examination->found.length_m - hole->x_m, 2), "x_uncertainty_mm",
                      millimetres(each->x_uncertainty_m, 2), "radius_mm",
                      millimetres(hole->radius_m, 3), "uncertainty_mm",
                      millimetres(each->radius_uncertainty_m, 3), "chimney_mm",
                      millimetres(hole->length_m, 2), "chimney_uncertainty_mm",
                      millimetres(each->length_uncertainty_m, 2), "differs", text_or_null(change)));
        cli_say(examination->cli,
                "%s at %.1f +- %.1f mm: diameter %.2f +- %.2f mm, chimney %.2f +- %.2f mm; %s%s",
                hole->label, 1000 * hole->x_m, 1000 * each->x_uncertainty_m, 2000 * hole->radius_m,
                2000 * each->radius_uncertainty_m, 1000 * hole->length_m,
                1000 * each->length_uncertainty_m,
                change ? "UNLIKE the table: " : "as in the table", change ? change : "");
        free(change);
    }
    return list;
}

static json_t *report_loops(const struct examination *examination)
{
    json_t *list = json_array();
    for (const struct bs_found_loop *loop = examination->found.loops;
         loop < examination->found.loops + examination->request.valve_count; loop++) {
        const char *fingering =
            isnan(loop->residual) ? NULL : examination->measurements[loop->impedance].fingering;
        json_array_append_new(
            list, json_pack("{so sb so so so}", "valve", bs_json_string(loop->valve->label),
                            "examined", loop->examined, "fingering", text_or_null(fingering),
                            "added_mm", millimetres(loop->added_m, 1), "residual_percent",
                            bs_json_rounded(100 * loop->residual, 2)));
        if (loop->examined && !isnan(loop->added_m))
            cli_say(examination->cli, "examined the loop of valve %s, which adds %.0f mm",
                    examination_valve(loop->valve), 1000 * loop->added_m);
        else
            cli_say(examination->cli, "%s the loop of valve %s",
                    loop->examined ? "examined" : "did not examine",
                    examination_valve(loop->valve));
    }
    return list;
}

static json_t *report_examined(const struct examination *examination)
{
    const struct bs_reconstruction *found = &examination->found;
    if (found->examined_to_m == 0) {
        cli_say(examination->cli,
                "No part of the bore was examined well enough to rule out a dent.");
        return json_null();
    }
    cli_say(examination->cli,
            "The bore was examined from %.0f to %.0f mm from the entrance. In most of that part, a "
            "leak %.1f mm across or a dent of %.0f %% of the radius would show. Where the "
            "bore is narrow, a dent %.2f mm deep would show. A dent longer than 60 mm, or a leak "
            "where the bore is wide and flares, may pass for the bore's shape.",
            1000 * found->examined_from_m, 1000 * found->examined_to_m,
            ceil(1e4 * found->least_leak_m) / 10, ceil(100 * found->least_dent_share),
            1000 * found->least_dent_m);
    return json_pack("{so so so so so}", "least_dent_percent",
                     bs_json_rounded(ceil(100 * found->least_dent_share), 0), "from_x_mm",
                     millimetres(found->examined_from_m, 1), "to_x_mm",
                     millimetres(found->examined_to_m, 1), "least_dent_mm",
                     millimetres(found->least_dent_m, 2), "least_leak_mm",
                     millimetres(found->least_leak_m, 2));
}

void examination_report(const struct examination *examination)
{
    const struct bs_reconstruction *found = &examination->found;
    const struct measurement *shown = &examination->measurements[found->impedance];
    struct cli *cli = examination->cli;
    cli_say(cli,
            "%s: fitted from %.0f to %.0f Hz; %.2f %% is unexplained, and noise alone would leave "
            "%.2f %%",
            shown->operand, found->low_hz, found->high_hz, 100 * found->residual,
            100 * found->noise);
    if (found->length_uncertainty_m > 0)
        cli_say(cli, "the length is %.0f +- %.0f mm", 1000 * found->length_m,
                ceil(1000 * found->length_uncertainty_m));
    cli_say(cli, "the wall losses are %.2f times theory", found->loss);
    json_object_set_new(cli->result, "examined", report_examined(examination));
    json_object_set_new(cli->result, "loops", report_loops(examination));
    json_object_set_new(cli->result, "holes", report_holes(examination));
    json_t *dents = json_array(), *leaks = json_array(), *warnings = json_array();
    for (const struct bs_found_fault *fault = found->faults;
         fault < found->faults + found->fault_count; fault++)
        json_array_append_new(fault->leak ? leaks : dents, report_fault(examination, fault));
    if (!found->fault_count && found->examined_to_m > 0)
        cli_say(cli, "No dent or leak was found in that part.");
    for (size_t i = 0; i < examination->warnings.count; i++)
        json_array_append_new(warnings, bs_json_string(examination->warnings.texts[i]));
    json_object_update_new(
        cli->result,
        json_pack("{so so so so so so so so so so so so so ss}", "dents", dents, "leaks", leaks,
                  "warnings", warnings, "fingering",
                  text_or_null(examination->request.hole_count ? NULL : shown->fingering),
                  "length_mm", millimetres(found->length_m, 1), "length_uncertainty_mm",
                  millimetres(found->length_uncertainty_m, 1), "low_hz",
                  bs_json_rounded(found->low_hz, 1), "high_hz", bs_json_rounded(found->high_hz, 1),
                  "noise_percent", bs_json_rounded(100 * found->noise, 2), "gain_ratio",
                  bs_json_rounded(found->gain, 4), "wall_loss_ratio",
                  bs_json_rounded(found->loss, 3), "speed_ratio", bs_json_rounded(found->speed, 4),
                  "celsius", json_real(examination->celsius), "waves",
                  examination->request.model.curved ? "curved" : "plane"));
}

/* A fault in a loop is not on the bore that is drawn, so a rule marks where it branches off. */
static struct bs_marker *mark_faults(struct bs_marker *marker,
                                     const struct bs_reconstruction *found, double scale)
{
    for (const struct bs_found_fault *fault = found->faults;
         fault < found->faults + found->fault_count; fault++) {
        const char *kind = fault->leak ? "leak" : "dent";
        if (fault->impedance == found->impedance) {
            *marker = (struct bs_marker){.x = 1000 * fault->x_m, .y = scale * fault->bore_radius_m};
            snprintf(marker++->label, sizeof marker->label, "%s at %.0f mm", kind,
                     1000 * fault->x_m);
        } else if (!isnan(fault->along_loop_m)) {
            *marker = (struct bs_marker){.x = 1000 * fault->valve->x_m, .y = NAN};
            snprintf(marker++->label, sizeof marker->label, "%s in the loop of valve %.16s", kind,
                     examination_valve(fault->valve));
        }
    }
    return marker;
}

static struct bs_marker *mark_holes(struct bs_marker *marker, const struct bs_reconstruction *found)
{
    for (size_t i = 0; i < found->hole_count; i++, marker++) {
        *marker = (struct bs_marker){.x = 1000 * found->holes[i].branch.x_m, .y = NAN};
        snprintf(marker->label, sizeof marker->label, "%s", found->holes[i].branch.label);
    }
    return marker;
}

void bore_drawing_start(struct bore_drawing *drawing, const struct examination *examination,
                        bool diameters)
{
    static const char *const names[] = {"x_mm", "radius_mm", "uncertainty_mm", NULL};
    static const char *const curves[] = {"size", "low", "high", NULL};
    const struct bs_reconstruction *found = &examination->found;
    double scale = diameters ? 2000 : 1000, length_mm = 1000 * found->length_m, usual = 0;
    *drawing = (struct bore_drawing){.radii.names = names, .curves.names = curves};
    for (const struct bs_found_radius *each = found->radii;
         each < found->radii + found->radius_count; each++) {
        sheet_add(&drawing->radii,
                  (double[]){bs_round(1000 * each->x_m, 4), bs_round(1000 * each->radius_m, 4),
                             bs_round(1000 * each->uncertainty_m, 4)});
        sheet_add(&drawing->curves, (double[]){scale * each->radius_m,
                                               scale * (each->radius_m - 2 * each->uncertainty_m),
                                               scale * (each->radius_m + 2 * each->uncertainty_m)});
        usual = each->x_m < 0.4 * found->length_m ? scale * each->radius_m : usual;
    }
    size_t shades = 0;
    if (found->examined_from_m > 0.01 * found->length_m)
        drawing->shades[shades++] = (struct bs_shade){NULL, 0, 1000 * found->examined_from_m};
    if (found->examined_to_m < 0.99 * found->length_m)
        drawing->shades[shades++] =
            (struct bs_shade){"not examined", 1000 * found->examined_to_m, length_mm};
    drawing->markers = bs_alloc(found->fault_count + found->hole_count, sizeof *drawing->markers);
    /* Where two labels meet, the first is kept. */
    size_t markers =
        (size_t)(mark_holes(mark_faults(drawing->markers, found, scale), found) - drawing->markers);
    double *const *columns = drawing->curves.columns;
    drawing->whole = (struct bs_figure){
        .y.label = diameters ? "Inside diameter (mm)" : "Radius (mm)",
        .lines = {{.x = drawing->radii.columns[0],
                   .y = columns[0],
                   .low = columns[1],
                   .high = columns[2],
                   .count = found->radius_count}},
        .line_count = 1,
        .shades = drawing->shades,
        .shade_count = shades,
        .markers = drawing->markers,
        .marker_count = markers,
        .footnote =
            diameters
                ? "The tube as if it were unrolled, and below it the narrow part enlarged. The "
                  "pale band shows how sure the line is. Shaded parts were not examined for faults."
                : "The band is two standard deviations to each side. Shaded parts were not "
                  "examined for faults.",
    };
    bs_figure_fit(&drawing->whole);
    drawing->whole.x.least = drawing->whole.y.least = 0;
    drawing->whole.x.most = length_mm;
    /* A cylinder would lie on the frame. */
    drawing->whole.y.most = fmax(drawing->whole.y.most, usual * MOST_CLOSE_SPAN);
    drawing->close = drawing->whole;
    drawing->close.x.label = "Distance from the mouthpiece end (mm)";
    drawing->close.y =
        (struct bs_axis){.label = diameters ? "Enlarged (mm)" : "Radius, closer (mm)",
                         .least = usual / MOST_CLOSE_SPAN,
                         .most = usual * MOST_CLOSE_SPAN};
    for (const struct bs_marker *each = drawing->markers; each < drawing->markers + markers; each++)
        if (each->y < MOST_MARKED_SPAN * usual) {
            drawing->close.y.least = fmin(drawing->close.y.least, each->y / MARKER_MARGIN);
            drawing->close.y.most = fmax(drawing->close.y.most, each->y * MARKER_MARGIN);
        }
    drawing->whole.below = &drawing->close;
}

void bore_drawing_clear(struct bore_drawing *drawing)
{
    sheet_clear(&drawing->radii);
    sheet_clear(&drawing->curves);
    free(drawing->markers);
}
