#include "clients/common/tuning_view.h"

#include "base/memory.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

#define LEAST_PULL_MM 0.5
#define CLOSE_CENTS 10.0
#define LEAST_SPAN_CENTS 25.0

json_t *tuning_describe(const struct tuning *tuning)
{
    const struct bs_tuning_grid *grid = &tuning->grid;
    json_t *notes = json_array(), *slides = json_array();
    for (const struct bs_tuned_note *note = grid->notes; note < grid->notes + grid->note_count;
         note++)
        json_array_append_new(notes, json_pack("{so si so ss so so sb}", "fingering",
                                               bs_json_string(tuning->set.names[note->fingering]),
                                               "resonance", note->resonance, "frequency_hz",
                                               bs_json_rounded(note->frequency_hz, 3), "note",
                                               note->name, "cents", bs_json_rounded(note->cents, 1),
                                               "tuned_cents", bs_json_rounded(note->tuned_cents, 1),
                                               "usual", note->usual));
    for (size_t i = 0; i < grid->advice_count; i++) {
        const struct bs_slide_advice *advice = &grid->advice[i];
        char *sentence = tuning_advise(tuning, i);
        json_array_append_new(
            slides, json_pack("{so so so so}", "slide", bs_json_string(advice->slide), "pull_mm",
                              bs_json_rounded(advice->pull_mm, 1), "fingering",
                              advice->fingering ? bs_json_string(advice->fingering) : json_null(),
                              "advice", bs_json_string(sentence)));
        free(sentence);
    }
    return json_pack(
        "{ss ss so so so so so}", "source", tuning->set.network.bore.count ? "bore" : "impedance",
        "family", bs_family_names[grid->family], "mean_cents", bs_json_rounded(grid->mean_cents, 1),
        "spread_cents", bs_json_rounded(grid->spread_cents, 1), "tuned_rms_cents",
        bs_json_rounded(grid->tuned_rms_cents, 1), "notes", notes, "slides", slides);
}

char *tuning_advise(const struct tuning *tuning, size_t index)
{
    const struct bs_slide_advice *advice = &tuning->grid.advice[index];
    enum bs_family family = tuning->grid.family;
    double size_mm = fabs(advice->pull_mm);
    bool out = advice->pull_mm > 0;
    const char *number = bs_slide_position(advice->slide);
    if (number) {
        return size_mm < LEAST_PULL_MM
                   ? bs_format("Position %s is in tune.", number)
                   : bs_format("In position %s, hold the slide %.*f mm further %s.", number,
                               size_mm < 10, size_mm, out ? "out" : "in");
    }
    char *part = strcmp(advice->slide, "main") != 0
                     ? bs_format("the slide of %s", advice->slide)
                     : bs_copy_text(family == BS_BRASS   ? "the main slide"
                                    : family == BS_FLUTE ? "the head joint"
                                                         : "the barrel");
    char *sentence =
        advice->fingering         ? bs_format("While playing %s, move %s %s by %.0f mm more.",
                                              advice->fingering, part, out ? "out" : "in", size_mm)
        : size_mm < LEAST_PULL_MM ? bs_format("Leave %s where it is.", part)
                                  : bs_format("%s %s %s by %.*f mm.", out ? "Pull" : "Push", part,
                                              out ? "out" : "in", size_mm < 10, size_mm);
    free(part);
    return sentence;
}

static int by_key(const void *one, const void *other)
{
    return ((const struct bs_tuned_note *)one)->key - ((const struct bs_tuned_note *)other)->key;
}

static double key_hz(int key, double a4_hz)
{
    return a4_hz * exp2((key - 69) / 12.0);
}

/* Adds a line through the usual notes, and gives the room that is left for values. */
static double *add_line(struct tuning_drawing *drawing, const struct tuning *tuning,
                        struct bs_line line, bool tuned, double a4_hz, double *room)
{
    size_t count = tuning->grid.note_count;
    struct bs_tuned_note *notes = bs_alloc(count, sizeof *notes);
    memcpy(notes, tuning->grid.notes, count * sizeof *notes);
    qsort(notes, count, sizeof *notes, by_key);
    struct bs_figure *figure = &drawing->figure;
    bool labelled = figure->marker_count == 0;
    line.x = room;
    line.y = room + count;
    for (const struct bs_tuned_note *note = notes; note < notes + count; note++) {
        if (!note->usual)
            continue;
        room[line.count] = key_hz(note->key, a4_hz);
        room[count + line.count++] = tuned ? note->tuned_cents : note->cents;
        if (!labelled || isnan(note->cents))
            continue;
        struct bs_marker *marker = &drawing->markers[figure->marker_count++];
        *marker = (struct bs_marker){.x = key_hz(note->key, a4_hz), .y = note->cents};
        snprintf(marker->label, sizeof marker->label, "%s", note->name);
        if (tuning->grid.family == BS_BRASS && tuning->set.count > 1)
            snprintf(marker->detail, sizeof marker->detail, "%.12s",
                     tuning->set.names[note->fingering]);
    }
    figure->lines[figure->line_count++] = line;
    free(notes);
    return room + 2 * count;
}

void tuning_drawing_start(struct tuning_drawing *drawing, const struct tuning *tuning,
                          const struct tuning *after, double a4_hz)
{
    static const double zeros[] = {0, 0}, low[] = {-CLOSE_CENTS, -CLOSE_CENTS},
                        high[] = {CLOSE_CENTS, CLOSE_CENTS};
    size_t count = tuning->grid.note_count;
    *drawing = (struct tuning_drawing){
        .figure = {.x = {.label = "Note, by its frequency (Hz)", .logarithmic = true},
                   .y.label = "Above the scale (cents)"},
        .markers = bs_alloc(count, sizeof *drawing->markers),
        .values =
            bs_alloc(2 * (count + (after ? after : tuning)->grid.note_count + 1), sizeof(double))};
    struct bs_figure *figure = &drawing->figure;
    figure->markers = drawing->markers;
    double *room =
        add_line(drawing, tuning, (struct bs_line){.name = after ? "before" : "as it is"}, false,
                 a4_hz, drawing->values);
    if (after || tuning->grid.advice_count)
        room = add_line(drawing, after ? after : tuning,
                        (struct bs_line){.name = after ? "after" : "with the slides as advised",
                                         .dashed = !after},
                        !after, a4_hz, room);
    bs_figure_fit(figure);
    figure->x.least /= 1.04;
    figure->x.most *= 1.04;
    figure->y.least = fmin(figure->y.least, -LEAST_SPAN_CENTS);
    figure->y.most = fmax(figure->y.most, LEAST_SPAN_CENTS);
    room[0] = figure->x.least;
    room[1] = figure->x.most;
    figure->lines[figure->line_count++] =
        (struct bs_line){"within 10 cents", room, zeros, low, high, .count = 2};
}

void tuning_drawing_clear(struct tuning_drawing *drawing)
{
    free(drawing->markers);
    free(drawing->values);
}
