#include "plot/canvas.h"

#include "base/memory.h"
#include "base/output.h"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

/* What a page measures in units; a small one has down to half as many, to stay legible. */
#define PAGE_WIDTH 1000.0
#define PAGE_HEIGHT 560.0
#define LEGIBLE_SCALE 0.9

enum {
    MOST_CHARACTERS = 400,
};

/* GCC tells of the sanitizer by a macro, and clang by a feature. */
#ifndef __has_feature
#define __has_feature(feature) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#include <sanitizer/lsan_interface.h>

/* Fontconfig keeps its settings for good, by offsets that the leak checker cannot follow. */
const char *__lsan_default_suppressions(void)
{
    return "leak:libfontconfig";
}
#endif

static bool ends_with(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    return dot && !strcasecmp(dot, ending);
}

bool bs_canvas_check_name(const char *path, struct bs_error *error)
{
    return ends_with(path, ".png") || ends_with(path, ".svg") || ends_with(path, ".pdf") ||
           bs_fail(error, BS_USAGE, "%s: the name must end in .png, .svg or .pdf", path);
}

/* A failure stays in the stream, where committing finds it with its cause. */
static cairo_status_t write_bytes(void *output, const unsigned char *bytes, unsigned count)
{
    fwrite(bytes, 1, count, bs_output_stream(output));
    return CAIRO_STATUS_SUCCESS;
}

static cairo_surface_t *make_surface(const char *path, struct bs_output *output, int width_px,
                                     int height_px)
{
    if (ends_with(path, ".png"))
        return cairo_image_surface_create(CAIRO_FORMAT_RGB24, width_px, height_px);
    if (ends_with(path, ".pdf"))
        return cairo_pdf_surface_create_for_stream(write_bytes, output, width_px, height_px);
    cairo_surface_t *surface =
        cairo_svg_surface_create_for_stream(write_bytes, output, width_px, height_px);
    cairo_svg_surface_set_document_unit(surface, CAIRO_SVG_UNIT_PX);
    return surface;
}

bool bs_canvas_open(struct bs_canvas *canvas, const char *path, int width_px, int height_px,
                    bool light, struct bs_error *error)
{
    struct bs_output *output =
        bs_canvas_check_name(path, error) ? bs_output_open(path, error) : NULL;
    if (!output)
        return false;
    cairo_surface_t *surface = make_surface(path, output, width_px, height_px);
    double scale = fmin(width_px / PAGE_WIDTH, height_px / PAGE_HEIGHT);
    scale = fmax(scale, fmin(2 * scale, LEGIBLE_SCALE));
    *canvas = (struct bs_canvas){cairo_create(surface), width_px / scale,
                                 height_px / scale,     scale,
                                 bs_theme_make(light),  output};
    cairo_surface_destroy(surface);
    cairo_scale(canvas->cairo, scale, scale);

    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_SLIGHT);
    cairo_set_font_options(canvas->cairo, options);
    cairo_font_options_destroy(options);
    bs_canvas_colour(canvas, canvas->theme.paper, 1);
    cairo_paint(canvas->cairo);
    return true;
}

bool bs_canvas_open_pages(struct bs_canvas *canvas, const char *path, struct bs_error *error)
{
    const int width_pt = 595, height_pt = 842;
    const double width = 800, scale = width_pt / width;
    if (!ends_with(path, ".pdf"))
        return bs_fail(error, BS_USAGE, "%s: the name must end in .pdf", path);
    if (!bs_canvas_open(canvas, path, width_pt, height_pt, true, error))
        return false;
    cairo_identity_matrix(canvas->cairo);
    cairo_scale(canvas->cairo, scale, scale);
    canvas->width = width;
    canvas->height = height_pt / scale;
    canvas->pixels_per_unit = 3; /* 290 to the inch, for maps and hairlines */
    return true;
}

bool bs_canvas_commit(struct bs_canvas *canvas, const char *path, struct bs_error *error)
{
    cairo_surface_t *surface = cairo_get_target(canvas->cairo);
    cairo_status_t status = cairo_status(canvas->cairo);
    if (!status && cairo_surface_get_type(surface) == CAIRO_SURFACE_TYPE_IMAGE)
        status = cairo_surface_write_to_png_stream(surface, write_bytes, canvas->output);
    cairo_surface_finish(surface);
    if (!status)
        status = cairo_surface_status(surface);
    cairo_destroy(canvas->cairo);
    if (!status)
        return bs_output_commit(canvas->output, error);
    bs_output_discard(canvas->output);
    return bs_fail(error, BS_IO, "%s: cannot draw: %s", path, cairo_status_to_string(status));
}

void bs_canvas_colour(const struct bs_canvas *canvas, struct bs_colour colour, double opacity)
{
    cairo_set_source_rgba(canvas->cairo, colour.red, colour.green, colour.blue, opacity);
}

double bs_canvas_snap(const struct bs_canvas *canvas, double place)
{
    return round(place * canvas->pixels_per_unit) / canvas->pixels_per_unit;
}

void bs_canvas_rule(const struct bs_canvas *canvas, double x0, double y0, double x1, double y1)
{
    double scale = canvas->pixels_per_unit, pixels = fmax(floor(0.8 * scale), 1);
    double shift = fmod(pixels, 2) / 2 / scale;
    cairo_set_line_width(canvas->cairo, pixels / scale);
    cairo_set_line_cap(canvas->cairo, CAIRO_LINE_CAP_SQUARE);
    cairo_move_to(canvas->cairo, bs_canvas_snap(canvas, x0 - shift) + shift,
                  bs_canvas_snap(canvas, y0 - shift) + shift);
    cairo_line_to(canvas->cairo, bs_canvas_snap(canvas, x1 - shift) + shift,
                  bs_canvas_snap(canvas, y1 - shift) + shift);
    cairo_stroke(canvas->cairo);
}

/* The bytes of the first character, or 0 if it is one at which cairo would stop drawing. */
static size_t printable_length(const char *text)
{
    static const uint32_t least_code[] = {0, 0x20, 0xa0, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    size_t length = *bytes < 0x7f   ? 1
                    : *bytes < 0xc0 ? 0
                    : *bytes < 0xe0 ? 2
                    : *bytes < 0xf0 ? 3
                                    : 4;
    uint32_t code = length == 1 ? *bytes : *bytes & (0xffU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool character = code >= least_code[length] && code <= 0x10ffff && (code & ~0x7ffU) != 0xd800 &&
                     (code & 0xfffe) != 0xfffe && (code < 0xfdd0 || code > 0xfdef);
    return character ? length : 0;
}

static size_t count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; count++)
        text += BS_MAX(printable_length(text), 1);
    return count;
}

/* Keeps both ends of long text: names of files differ at either. */
static char *printable_copy(const char *text, size_t most_characters)
{
    size_t count = count_characters(text);
    size_t head = count > most_characters ? most_characters / 2 : count;
    size_t tail = count > most_characters ? count - head : count;
    char *copy = bs_alloc(most_characters + 2, 4), *end = copy;
    for (size_t i = 0; i < count; i++) {
        size_t length = printable_length(text);
        if (i == head)
            end = stpcpy(end, "\u2026");
        if (i < head || i >= tail)
            end = length ? mempcpy(end, text, length)
                         : stpcpy(end, strchr("\t\r\n", *text) ? " " : "\ufffd");
        text += BS_MAX(length, 1);
    }
    return copy;
}

/* Also selects the font. */
static char *fit_text(const struct bs_canvas *canvas, const char *text, struct bs_text_style style,
                      double *width)
{
    cairo_select_font_face(canvas->cairo, "sans-serif", CAIRO_FONT_SLANT_NORMAL,
                           style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(canvas->cairo, style.size);
    for (size_t characters = BS_MIN(count_characters(text), MOST_CHARACTERS);; characters--) {
        char *fitted = printable_copy(text, characters);
        cairo_text_extents_t extents;
        cairo_text_extents(canvas->cairo, fitted, &extents);
        *width = extents.x_advance;
        if (style.most_width == 0 || *width <= style.most_width || characters == 0)
            return fitted;
        free(fitted);
    }
}

double bs_canvas_text_width(const struct bs_canvas *canvas, const char *text,
                            struct bs_text_style style)
{
    double width = 0;
    free(fit_text(canvas, text, style, &width));
    return width;
}

void bs_canvas_text(const struct bs_canvas *canvas, double x, double y, const char *text,
                    struct bs_text_style style)
{
    if (!text)
        return;
    double width = 0;
    char *fitted = fit_text(canvas, text, style, &width);
    cairo_save(canvas->cairo);
    cairo_translate(canvas->cairo, x, y);
    if (style.upward)
        cairo_rotate(canvas->cairo, -M_PI / 2);
    cairo_move_to(canvas->cairo, -style.anchor * width, 0.36 * style.size);
    bs_canvas_colour(canvas, style.colour, 1);
    cairo_show_text(canvas->cairo, fitted);
    cairo_new_path(canvas->cairo);
    cairo_restore(canvas->cairo);
    free(fitted);
}
