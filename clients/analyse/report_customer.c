/* borescan report, given impedances: what a shop found, in words for the instrument's owner. */
#include "base/memory.h"
#include "clients/analyse/examination.h"
#include "clients/common/brassiness_view.h"
#include "clients/common/impedance_view.h"
#include "clients/common/tuning_view.h"
#include "plot/document.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>
#include <time.h>

#define CLOSE_CENTS 10.0
/* A cup is at least this many times as wide as its throat. */
#define CUP_RATIO 1.5
#define MOUTHPIECE_M 0.05
enum {
    MOST_GRID_COLUMNS = 7
};

struct customer_report {
    struct examination examination;
    struct examination earlier; /* of --before; it has no radii if that could not be fitted */
    struct tuning now, before;  /* each has no notes if it is left out */
    char *no_notes;             /* why that is */
    struct bs_document *document;
};

/* Takes the text over. */
static void write_text(struct bs_document *document, char *text)
{
    bs_document_paragraph(document, text);
    free(text);
}

/* Takes over the cells, which may be NULL. */
static void write_cells(struct bs_document *document, char **cells, size_t rows, size_t columns)
{
    bs_document_table(document, (const char *const *)cells, rows, columns, true);
    for (size_t i = 0; i < rows * columns; i++)
        free(cells[i]);
    free(cells);
}

static char *describe_size(const struct bs_found_fault *fault)
{
    if (fault->leak)
        return bs_format("like a hole %.1f mm across", 1000 * fault->size_m);
    return bs_format("narrows %.1f mm to %.1f mm", 2000 * fault->bore_radius_m,
                     2000 * (fault->bore_radius_m - fault->size_m));
}

static void write_faults(const struct customer_report *report,
                         const struct examination *examination, const char *opening)
{
    static const char *const headings[] = {"Fault", "Where", "From mouthpiece", "From bell",
                                           "Size"};
    const struct bs_reconstruction *found = &examination->found;
    if (!found->fault_count) {
        write_text(report->document,
                   bs_format(found->examined_to_m > 0
                                 ? "%s found no dent and no leak in the part that we examined."
                                 : "%s could not tell whether there is a dent or a leak.",
                             opening));
        return;
    }
    size_t leaks = 0, columns = BS_COUNT(headings);
    char **cells = bs_alloc((found->fault_count + 1) * columns, sizeof *cells), **next = cells;
    for (size_t i = 0; i < columns; i++)
        *next++ = bs_copy_text(headings[i]);
    for (const struct bs_found_fault *fault = found->faults;
         fault < found->faults + found->fault_count; fault++) {
        leaks += fault->leak;
        *next++ = bs_copy_text(fault->leak ? "Leak" : "Dent");
        *next++ = examination_place(examination, fault);
        *next++ = bs_format("%.0f mm", 1000 * fault->x_m);
        *next++ = bs_format("%.0f mm", 1000 * fault->depth_m);
        *next++ = describe_size(fault);
    }
    size_t dents = found->fault_count - leaks;
    char *dent_words =
        dents ? bs_format("%zu dent%s", dents, dents == 1 ? "" : "s") : bs_copy_text("no dent");
    char *leak_words =
        leaks ? bs_format("%zu leak%s", leaks, leaks == 1 ? "" : "s") : bs_copy_text("no leak");
    write_text(report->document, bs_format("%s found %s and %s in the part that we examined.",
                                           opening, dent_words, leak_words));
    free(dent_words);
    free(leak_words);
    write_cells(report->document, cells, found->fault_count + 1, columns);
    write_text(report->document,
               bs_format("Distances follow the tube round its bends, and through a valve's loop if "
                         "the fault is in one.%s",
                         dents ? " A dent is any short narrowing, and a maker may have meant it. "
                                 "The sizes are inside diameters of a round tube; a dent in one "
                                 "side is deeper than they suggest."
                               : ""));
}

static void write_holes(const struct customer_report *report)
{
    const struct bs_reconstruction *found = &report->examination.found;
    size_t changed = 0;
    for (size_t i = 0; i < found->hole_count; i++) {
        char *change = examination_hole_change(&report->examination, i);
        if (change)
            write_text(report->document, bs_format("The hole %s differs from its design: %s.",
                                                   found->holes[i].branch.label, change));
        changed += change != NULL;
        free(change);
    }
    if (changed < found->hole_count)
        write_text(report->document, bs_format("We found no difference from the design in %s hole.",
                                               changed ? "any other" : "any"));
}

static void write_loops(const struct customer_report *report)
{
    const struct examination *examination = &report->examination;
    char lists[2][BS_RECONSTRUCTION_MOST_VALVES * (BS_LABEL_SIZE + 2)] = {"", ""};
    for (size_t i = 0; i < examination->request.valve_count; i++) {
        const struct bs_found_loop *loop = &examination->found.loops[i];
        char *list = lists[loop->examined];
        snprintf(list + strlen(list), sizeof lists[0] - strlen(list), "%s%s", *list ? ", " : "",
                 examination_valve(loop->valve));
    }
    if (*lists[true])
        write_text(report->document,
                   bs_format("The loops of these valves were examined too: %s.", lists[true]));
    if (*lists[false])
        write_text(report->document,
                   bs_format("The loops of these valves were not examined: %s.", lists[false]));
    if (!examination->request.valve_count && !examination->request.hole_count)
        bs_document_paragraph(report->document,
                              "One fingering was examined. Any tubing that it does not use, such "
                              "as the loops of other valves, was left out.");
}

static void write_examined(const struct customer_report *report)
{
    const struct bs_reconstruction *found = &report->examination.found;
    double length_mm = 1000 * found->length_m, from_mm = 1000 * found->examined_from_m,
           to_mm = 1000 * found->examined_to_m;
    if (to_mm == 0) {
        bs_document_paragraph(report->document,
                              "The measurement gives the general shape of the tube, but no part of "
                              "it is seen well enough to rule out a dent or a leak.");
        return;
    }
    char *first = from_mm >= 15 ? bs_format("the first %.0f mm", from_mm) : NULL;
    char *last = length_mm - to_mm >= 15
                     ? bs_format("the last %.0f mm, at the bell", length_mm - to_mm)
                     : NULL;
    char *left_out = bs_format(" We did not examine %s%s%s.", first ? first : "",
                               first && last ? ", or " : "", last ? last : "");
    write_text(report->document,
               bs_format("The tube is about %.0f mm long. We examined it from %.0f mm to %.0f mm "
                         "from the mouthpiece end.%s In most of the examined part, we would have "
                         "found a leak like a hole %.1f mm across. In its narrow half, we would "
                         "have found a dent %.2f mm deep. Where the tube is wider, a dent must be "
                         "deeper to show, and a leak larger. Smaller faults may be there, and so "
                         "may a dent longer than 60 mm.",
                         10 * round(length_mm / 10), from_mm, to_mm, first || last ? left_out : "",
                         ceil(1e4 * found->least_leak_m) / 10, 1000 * found->least_dent_m));
    free(first);
    free(last);
    free(left_out);
    write_loops(report);
}

static void write_brassiness(const struct customer_report *report)
{
    const struct bs_reconstruction *found = &report->examination.found;
    struct bs_bore bore = {0};
    for (size_t i = 0; i < found->radius_count; i++)
        bs_bore_add(&bore, found->radii[i].x_m, found->radii[i].radius_m);
    char *words = brassiness_report(report->examination.cli, &bore, 0);
    bs_document_heading(report->document, "Loud playing");
    write_text(report->document,
               bs_format("A tube that stays narrow for longer sounds brighter when it is played "
                         "loudly, as a trumpet does beside a cornet. %s",
                         words));
    free(words);
    bs_bore_clear(&bore);
}

/* A row for each fingering, and a column for each resonance from `first` on. */
static void write_grid(const struct customer_report *report, int first, int last)
{
    const struct tuning *now = &report->now;
    size_t columns = (size_t)(last - first) + 2;
    char **cells = bs_alloc((now->set.count + 1) * columns, sizeof *cells);
    cells[0] = bs_copy_text("Fingering");
    for (int resonance = first; resonance <= last; resonance++)
        cells[resonance - first + 1] =
            bs_format("%s %d", now->grid.family == BS_BRASS ? "Partial" : "Register", resonance);
    for (size_t row = 0; row < now->set.count; row++) {
        cells[(row + 1) * columns] = bs_copy_text(now->set.names[row]);
        for (int resonance = first; resonance <= last; resonance++) {
            const struct bs_tuned_note *note =
                bs_tuning_grid_note(&now->grid, &now->set, now->set.names[row], resonance);
            if (note && !isnan(note->cents))
                cells[(row + 1) * columns + (size_t)(resonance - first) + 1] = bs_format(
                    note->usual ? "%s %+.0f" : "(%s %+.0f)", note->name, round(note->cents) + 0.0);
        }
    }
    write_cells(report->document, cells, now->set.count + 1, columns);
}

static void write_intonation(const struct customer_report *report)
{
    const struct cli *cli = report->examination.cli;
    const struct bs_tuning_grid *grid = &report->now.grid;
    double a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ);
    int first = BS_TUNING_MOST_RESONANCE, last = 0;
    for (size_t i = 0; i < grid->note_count; i++) {
        first = BS_MIN(first, grid->notes[i].resonance);
        last = BS_MAX(last, grid->notes[i].resonance);
    }
    write_text(report->document,
               bs_format("Each number says how far a note lies above (+) or below (-) the scale, "
                         "in cents. A semitone has 100 cents, and a player "
                         "easily corrects %.0f. Notes are named as they %s, with A at %g Hz. Those "
                         "in brackets are usually played with another fingering.",
                         CLOSE_CENTS, cli_has(cli, "transposition") ? "are written" : "sound",
                         a4_hz));
    struct tuning_drawing drawing;
    bool compared = report->before.grid.note_count > 0;
    tuning_drawing_start(&drawing, compared ? &report->before : &report->now,
                         compared ? &report->now : NULL, a4_hz);
    drawing.figure.footnote =
        "These are the tube's own resonances, in the air of the workshop. Warm breath raises them "
        "all, and a player's lips move each a little.";
    bs_document_figure(report->document, &drawing.figure, 330);
    tuning_drawing_clear(&drawing);
    for (; first <= last; first += MOST_GRID_COLUMNS)
        write_grid(report, first, BS_MIN(first + MOST_GRID_COLUMNS - 1, last));
    if (grid->advice_count)
        bs_document_heading(report->document, "How to set the slides");
    for (size_t i = 0; i < grid->advice_count; i++)
        write_text(report->document, tuning_advise(&report->now, i));
}

static void write_summary(const struct customer_report *report)
{
    const struct bs_tuning_grid *grid = &report->now.grid;
    bool compared = report->earlier.found.radius_count > 0;
    if (compared)
        write_faults(report, &report->earlier, "Before the work, we");
    write_faults(report, &report->examination, compared ? "After the work, we" : "We");
    write_holes(report);
    if (!grid->note_count)
        write_text(report->document, bs_format("The tuning is not shown: %s.", report->no_notes));
    else
        write_text(
            report->document,
            bs_format(
                "On average, the instrument plays %s. Single notes differ from that average by "
                "about %.0f hundredths of a semitone%s. The section on tuning has each note.",
                fabs(grid->mean_cents) < CLOSE_CENTS / 2 ? "in tune"
                : grid->mean_cents < -CLOSE_CENTS * 2    ? "flat"
                : grid->mean_cents < 0                   ? "a little flat"
                : grid->mean_cents > CLOSE_CENTS * 2     ? "sharp"
                                                         : "a little sharp",
                grid->spread_cents,
                grid->spread_cents > 2 * CLOSE_CENTS
                    ? ", which is more than a player easily corrects"
                    : ""));
    if (report->examination.warnings.count)
        bs_document_paragraph(report->document,
                              "Please read the cautions at the end of this report.");
}

static void write_method(const struct customer_report *report)
{
    const struct examination *examination = &report->examination;
    const struct bs_reconstruction *found = &examination->found;
    char *bell =
        examination->request.bell_count
            ? bs_format(" A small microphone also measured the last %.0f mm from inside the bell.",
                        1000 * examination->bell[examination->request.bell_count - 1].depth_m)
            : NULL;
    write_text(
        report->document,
        bs_format("We sent sound from %.0f to %.0f Hz into the mouthpiece end, in air at %.0f "
                  "\u00b0C, and worked out the shape of the tube from its echoes.%s "
                  "Nothing was taken apart. That shape explains the measurement to within %.1f %%.",
                  found->low_hz, found->high_hz, examination->celsius, bell ? bell : "",
                  fmax(100 * found->residual, 0.1)));
    free(bell);
    for (size_t i = 0; i < examination->warnings.count; i++)
        write_text(report->document, bs_format("Caution: %s.", examination->warnings.texts[i]));
}

static bool write_document(struct customer_report *report, struct bs_error *error)
{
    const struct cli *cli = report->examination.cli;
    char date[32] = "";
    strftime(date, sizeof date, "%Y-%m-%d", localtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    const char *shop = cli_text(cli, "shop", NULL);
    char *subtitle =
        bs_format("%s%sReport of %s", shop ? shop : "", shop ? "  \u00b7  " : "", date);
    struct bs_document *document = report->document =
        bs_document_open(cli_text(cli, "output", ""),
                         cli_text(cli, "title", "Your instrument, measured"), subtitle, error);
    free(subtitle);
    if (!document)
        return false;
    bs_document_heading(document, "What we found");
    write_summary(report);
    bs_document_heading(document, "What we examined");
    write_examined(report);
    struct bore_drawing drawing;
    bore_drawing_start(&drawing, &report->examination, true);
    bs_document_figure(document, &drawing.whole, 400);
    bore_drawing_clear(&drawing);
    if (report->now.grid.note_count) {
        bs_document_new_page(document);
        bs_document_heading(document, "Tuning");
        write_intonation(report);
    }
    enum bs_family family = report->now.grid.family;
    if (family != BS_REED && family != BS_FLUTE && !report->examination.request.hole_count)
        write_brassiness(report);
    bs_document_heading(document, "How it was measured");
    write_method(report);
    return bs_document_commit(document, error);
}

/* Without its mouthpiece, a brass instrument's resonances are not its notes. */
static bool lacks_mouthpiece(const struct bs_reconstruction *found)
{
    double throat_m = INFINITY;
    for (size_t i = 0; i < found->radius_count && found->radii[i].x_m < MOUTHPIECE_M; i++)
        throat_m = fmin(throat_m, found->radii[i].radius_m);
    return found->radii->radius_m < CUP_RATIO * throat_m;
}

static bool find_notes(struct customer_report *report, struct bs_error *error)
{
    struct examination *examination = &report->examination;
    struct cli *cli = examination->cli;
    struct tuning *now = &report->now, *before = &report->before;
    const char *other = cli_text(cli, "intonation", NULL), *earlier = cli_text(cli, "before", NULL);
    /* A set knows its family, and may hold more fingerings than were fitted. */
    const char *set = other ? other : examination_is_of_set(cli) ? cli->operands[0] : NULL;
    if (set && !fingerings_load(cli, set, false, &now->set, error))
        return false;
    for (size_t i = 0; !set && i < examination->request.impedance_count; i++) {
        struct measurement *each = &examination->measurements[i];
        bs_fingered_add(&now->set, each->fingering ? each->fingering : "0", each->impedance);
        each->impedance = (struct bs_impedance){0};
        now->set.air = examination->request.model.air;
    }
    if (!input_settle(cli, &now->set.network, error) ||
        (earlier && !fingerings_load(cli, earlier, false, &before->set, error)))
        return false;
    now->set.network.transposition = before->set.network.transposition =
        (int)cli_number(cli, "transposition", now->set.network.transposition);
    struct bs_tuning_request request = {.a4_hz = cli_number(cli, "a4-hz", BS_USUAL_A4_HZ),
                                        .written = cli_has(cli, "transposition")};
    struct bs_warnings warnings = {0};
    bool ok =
        !earlier || bs_tuning_grid_find(&before->set, &request, &before->grid, &warnings, error);
    bs_warnings_move(&examination->warnings, "before the work", &warnings);
    if (!ok)
        return false;
    request.before = earlier ? &before->grid : NULL;
    request.before_set = earlier ? &before->set : NULL;
    struct bs_error why;
    if (!bs_tuning_grid_find(&now->set, &request, &now->grid, &warnings, &why))
        report->no_notes = bs_copy_text(why.message);
    else if (!other && now->grid.family == BS_BRASS && lacks_mouthpiece(&examination->found))
        report->no_notes = bs_copy_text(
            "the instrument was measured without its mouthpiece, which changes every note");
    if (report->no_notes)
        bs_tuning_grid_clear(&now->grid);
    else
        bs_warnings_move(&examination->warnings, "", &warnings);
    bs_warnings_clear(&warnings);
    return true;
}

/* The faults that were repaired. Without them the report still has its notes, so this never fails.
 */
static void examine_earlier(struct customer_report *report, const struct cli *cli)
{
    if (!cli_has(cli, "before") || report->before.set.network.bore.count)
        return;
    char *operand = bs_copy_text(cli_text(cli, "before", ""));
    struct cli earlier = *cli;
    struct bs_error why;
    earlier.operands = &operand;
    earlier.operand_count = 1;
    earlier.result = json_object();
    if (!examination_run(&earlier, &report->earlier, &why)) {
        bs_reconstruction_clear(&report->earlier.found);
        bs_warnings_add(&report->examination.warnings,
                        "the faults before the work are not shown: %s", why.message);
    }
    bs_warnings_move(&report->examination.warnings, "before the work", &report->earlier.warnings);
    report->earlier.cli = NULL;
    json_decref(earlier.result);
    free(operand);
}

bool report_of_impedance(struct cli *cli, struct bs_error *error)
{
    struct customer_report *report = bs_alloc(1, sizeof *report);
    bool ok = input_refuse(cli, (const char *const[]){"look-from-mm", NULL}, "impedances", error) &&
              examination_run(cli, &report->examination, error) && find_notes(report, error);
    if (ok)
        examine_earlier(report, cli);
    ok = ok && write_document(report, error);
    if (ok) {
        examination_report(&report->examination);
        json_object_set_new(cli->result, "intonation",
                            report->no_notes ? json_null() : tuning_describe(&report->now));
        if (report->no_notes)
            cli_say(cli, "the tuning is not shown: %s; see --intonation", report->no_notes);
        json_object_set_new(cli->result, "output", bs_json_string(cli_text(cli, "output", "")));
        cli_say(cli, "wrote %s", cli_text(cli, "output", ""));
    }
    bs_tuning_grid_clear(&report->now.grid);
    bs_tuning_grid_clear(&report->before.grid);
    bs_fingered_clear(&report->now.set);
    bs_fingered_clear(&report->before.set);
    examination_clear(&report->earlier);
    examination_clear(&report->examination);
    free(report->no_notes);
    free(report);
    return ok;
}
