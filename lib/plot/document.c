#include "plot/document.h"

#include "base/memory.h"
#include "plot/panel.h"

#include <string.h>

#define MARGIN 60.0
#define FOOT_HEIGHT 80.0
#define TEXT_SIZE 12.5
#define CAPTION_SIZE 10.5
#define LEADING 1.5 /* from line to line, in sizes */
#define HEADING_HEIGHT 42.0
#define BLOCK_GAP 10.0
#define COLUMN_GAP 22.0

struct bs_document {
    struct bs_canvas canvas;
    char *path, *title;
    char *heading; /* not yet drawn */
    double y;
    int page;
};

static double text_width(const struct bs_document *document)
{
    return document->canvas.width - 2 * MARGIN;
}

static struct bs_text_style plain(const struct bs_document *document, double size)
{
    return (struct bs_text_style){
        .size = size, .colour = document->canvas.theme.text, .most_width = text_width(document)};
}

static void draw_foot(const struct bs_document *document)
{
    const struct bs_canvas *canvas = &document->canvas;
    struct bs_text_style style = {
        .size = 9.5, .colour = canvas->theme.faint_text, .most_width = 0.7 * text_width(document)};
    double y = canvas->height - FOOT_HEIGHT / 2;
    bs_canvas_text(canvas, MARGIN, y, document->title, style);
    char *number = bs_format("%s, page %d", PACKAGE_STRING, document->page);
    style.anchor = 1;
    bs_canvas_text(canvas, canvas->width - MARGIN, y, number, style);
    free(number);
}

void bs_document_new_page(struct bs_document *document)
{
    if (document->y <= MARGIN)
        return;
    draw_foot(document);
    cairo_show_page(document->canvas.cairo);
    document->page++;
    document->y = MARGIN;
}

/* Turns the page if need be, and draws the heading that waited. True if it turned. */
static bool make_room(struct bs_document *document, double height)
{
    int page = document->page;
    double end = document->y + height + (document->heading ? HEADING_HEIGHT : 0);
    if (end > document->canvas.height - FOOT_HEIGHT)
        bs_document_new_page(document);
    if (document->heading) {
        struct bs_text_style style = plain(document, 16);
        style.bold = true;
        bs_canvas_text(&document->canvas, MARGIN, document->y + HEADING_HEIGHT / 2,
                       document->heading, style);
        document->y += HEADING_HEIGHT;
        free(document->heading);
        document->heading = NULL;
    }
    return document->page != page;
}

static void put_line(struct bs_document *document, const char *text, struct bs_text_style style)
{
    make_room(document, LEADING * style.size);
    bs_canvas_text(&document->canvas, MARGIN, document->y + LEADING * style.size / 2, text, style);
    document->y += LEADING * style.size;
}

/* The bytes of the words that fit on a line: at least one word's. */
static size_t fit_words(const struct bs_document *document, const char *text,
                        struct bs_text_style style)
{
    style.most_width = 0;
    size_t length = strcspn(text, " \n");
    while (text[length] == ' ') {
        size_t longer = length + 1 + strcspn(text + length + 1, " \n");
        char *trial = bs_allocated(strndup(text, longer));
        double width = bs_canvas_text_width(&document->canvas, trial, style);
        free(trial);
        if (width > text_width(document))
            break;
        length = longer;
    }
    return length;
}

static void put_wrapped(struct bs_document *document, const char *text, struct bs_text_style style)
{
    while (text && *text) {
        size_t length = fit_words(document, text, style);
        char *line = bs_allocated(strndup(text, length));
        put_line(document, line, style);
        free(line);
        text += length + (text[length] != '\0');
    }
    document->y += BLOCK_GAP;
}

struct bs_document *bs_document_open(const char *path, const char *title, const char *subtitle,
                                     struct bs_error *error)
{
    struct bs_canvas canvas;
    if (!bs_canvas_open_pages(&canvas, path, error))
        return NULL;
    struct bs_document *document = bs_alloc(1, sizeof *document);
    *document =
        (struct bs_document){canvas, bs_copy_text(path), bs_copy_text(title), NULL, MARGIN, 1};
    struct bs_text_style style = plain(document, 24);
    style.bold = true;
    put_line(document, title, style);
    style = plain(document, TEXT_SIZE);
    style.colour = canvas.theme.faint_text;
    put_wrapped(document, subtitle, style);
    return document;
}

bool bs_document_commit(struct bs_document *document, struct bs_error *error)
{
    if (document->heading)
        make_room(document, 0);
    if (document->y > MARGIN)
        draw_foot(document);
    bool ok = bs_canvas_commit(&document->canvas, document->path, error);
    free(document->path);
    free(document->title);
    free(document);
    return ok;
}

void bs_document_heading(struct bs_document *document, const char *text)
{
    if (document->heading)
        make_room(document, 0);
    document->heading = bs_copy_text(text);
}

void bs_document_paragraph(struct bs_document *document, const char *text)
{
    put_wrapped(document, text, plain(document, TEXT_SIZE));
}

void bs_document_figure(struct bs_document *document, const struct bs_figure *figure, double height)
{
    struct bs_text_style caption = plain(document, CAPTION_SIZE);
    caption.colour = document->canvas.theme.faint_text;
    make_room(document, height + (figure->footnote ? 2 * LEADING * CAPTION_SIZE : 0));
    bs_panels_draw(&document->canvas, figure, document->y + 6, document->y + height, MARGIN - 14);
    document->y += height;
    put_wrapped(document, figure->footnote, caption);
}

struct column {
    double width;
    bool numeric;
};

static void put_row(struct bs_document *document, const char *const *cells,
                    const struct column *columns, size_t count, bool headings)
{
    const struct bs_canvas *canvas = &document->canvas;
    struct bs_text_style style = plain(document, TEXT_SIZE - 1);
    style.bold = headings;
    double x = MARGIN, height = LEADING * TEXT_SIZE;
    for (size_t i = 0; i < count; i++) {
        style.anchor = columns[i].numeric;
        style.most_width = columns[i].width;
        bs_canvas_text(canvas, x + style.anchor * columns[i].width, document->y + height / 2,
                       cells[i], style);
        x += columns[i].width + COLUMN_GAP;
    }
    document->y += height;
    bs_canvas_colour(canvas, headings ? canvas->theme.frame : canvas->theme.grid, 1);
    bs_canvas_rule(canvas, MARGIN, document->y, x - COLUMN_GAP, document->y);
}

/* If the table is too wide, its widest columns give way. */
static struct column *measure_columns(const struct bs_document *document, const char *const *cells,
                                      size_t rows, size_t count, bool headed)
{
    struct column *columns = bs_alloc(count, sizeof *columns);
    struct bs_text_style style = plain(document, TEXT_SIZE - 1);
    double excess = COLUMN_GAP * ((double)count - 1) - text_width(document);
    for (size_t i = 0; i < count; i++) {
        columns[i] = (struct column){1, headed};
        for (size_t row = 0; row < rows; row++) {
            const char *cell = cells[row * count + i] ? cells[row * count + i] : "";
            style.bold = headed && row == 0;
            columns[i].width =
                fmax(columns[i].width, bs_canvas_text_width(&document->canvas, cell, style));
            columns[i].numeric &= row == 0 || strchr("0123456789+-\u2212\u00b1", *cell);
        }
        excess += columns[i].width;
    }
    for (long units = lround(ceil(excess)); units > 0; units--) {
        struct column *widest = columns;
        for (size_t i = 1; i < count; i++)
            widest = columns[i].width > widest->width ? &columns[i] : widest;
        widest->width = fmax(widest->width - 1, 1);
    }
    return columns;
}

void bs_document_table(struct bs_document *document, const char *const *cells, size_t rows,
                       size_t columns, bool headed)
{
    struct column *measured = measure_columns(document, cells, rows, columns, headed);
    make_room(document, LEADING * TEXT_SIZE * (double)BS_MIN(rows, 4));
    for (size_t row = 0; row < rows; row++) {
        if (make_room(document, LEADING * TEXT_SIZE) && headed)
            put_row(document, cells, measured, columns, true);
        put_row(document, cells + row * columns, measured, columns, headed && row == 0);
    }
    document->y += BLOCK_GAP;
    free(measured);
}
