/* A page to draw on, which becomes a PNG, SVG or PDF file by the ending of its name. */
#ifndef BS_PLOT_CANVAS_H
#define BS_PLOT_CANVAS_H

#include "base/error.h"
#include "plot/colour.h"

#include <cairo.h>

/* Drawing is in units that grow with the page, so that it looks the same at any size. */
struct bs_canvas {
    cairo_t *cairo;
    double width, height;
    double pixels_per_unit;
    struct bs_theme theme;
    struct bs_output *output;
};

struct bs_text_style {
    double size;
    struct bs_colour colour;
    double anchor;     /* 0 starts the text at its place, 0.5 centres it, 1 ends it there */
    double most_width; /* longer text loses its middle; 0 for no limit */
    bool bold, upward;
};

/* Fails on an ending that names no format. */
bool bs_canvas_check_name(const char *path, struct bs_error *error);

bool bs_canvas_open(struct bs_canvas *canvas, const char *path, int width_px, int height_px,
                    bool light, struct bs_error *error);
/* A PDF of light A4 pages, 800 units wide; cairo_show_page() turns one. */
bool bs_canvas_open_pages(struct bs_canvas *canvas, const char *path, struct bs_error *error);
/* Ends the canvas, and puts the file in place if all went well. */
bool bs_canvas_commit(struct bs_canvas *canvas, const char *path, struct bs_error *error);

void bs_canvas_colour(const struct bs_canvas *canvas, struct bs_colour colour, double opacity);
/* The nearest boundary between pixels. */
double bs_canvas_snap(const struct bs_canvas *canvas, double place);
/* Strokes a sharp level or upright hairline. */
void bs_canvas_rule(const struct bs_canvas *canvas, double x0, double y0, double x1, double y1);

/* Any bytes, on one line whose middle is at `y`. What is not printable UTF-8 shows as U+FFFD. */
void bs_canvas_text(const struct bs_canvas *canvas, double x, double y, const char *text,
                    struct bs_text_style style);
double bs_canvas_text_width(const struct bs_canvas *canvas, const char *text,
                            struct bs_text_style style);

#endif
