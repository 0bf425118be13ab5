#include "plot/panel.h"

#include "base/memory.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
    SHADES = 256,
    HATCH_SPACING = 6,
};

static void make_shades(uint32_t *shades)
{
    for (size_t i = 0; i < SHADES; i++) {
        struct bs_colour colour = bs_map_colour((double)i / (SHADES - 1));
        shades[i] = 0xff000000 | (uint32_t)lround(255 * colour.red) << 16 |
                    (uint32_t)lround(255 * colour.green) << 8 | (uint32_t)lround(255 * colour.blue);
    }
}

/* Stretches the pixels, which are ARGB from the top row down, over the panel. */
static void paint_pixels(const struct bs_panel *panel, const uint32_t *pixels, size_t width,
                         size_t height)
{
    cairo_t *cairo = panel->canvas->cairo;
    cairo_surface_t *image =
        cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (int)width, (int)height);
    unsigned char *data = bs_allocated(cairo_image_surface_get_data(image));
    for (size_t row = 0; row < height; row++)
        memcpy(data + row * (size_t)cairo_image_surface_get_stride(image), pixels + row * width,
               width * sizeof *pixels);
    cairo_surface_mark_dirty(image);
    cairo_save(cairo);
    cairo_translate(cairo, panel->left, panel->top);
    cairo_scale(cairo, panel->width / (double)width, panel->height / (double)height);
    cairo_set_source_surface(cairo, image, 0, 0);
    cairo_pattern_set_filter(cairo_get_source(cairo), CAIRO_FILTER_NEAREST);
    cairo_paint(cairo);
    cairo_restore(cairo);
    cairo_surface_destroy(image);
}

static void hatch(const struct bs_panel *panel)
{
    cairo_t *cairo = panel->canvas->cairo;
    bs_canvas_colour(panel->canvas, panel->canvas->theme.grid, 1);
    cairo_paint(cairo);
    for (int offset = 0; offset < panel->width + panel->height; offset += HATCH_SPACING) {
        cairo_move_to(cairo, panel->left + offset, panel->top);
        cairo_rel_line_to(cairo, -panel->height, panel->height);
    }
    bs_canvas_colour(panel->canvas, panel->canvas->theme.frame, 1);
    cairo_set_line_width(cairo, 0.7);
    cairo_stroke(cairo);
}

static size_t count_pixels(const struct bs_panel *panel, double length)
{
    return (size_t)fmax(round(length * panel->canvas->pixels_per_unit), 1);
}

/* Where several values fall on one pixel the largest shows, so that no peak is lost. */
static float *gather(const struct bs_panel *panel, const struct bs_map *map, size_t width,
                     size_t height)
{
    float *values = bs_alloc(width * height, sizeof *values);
    for (size_t i = 0; i < width * height; i++)
        values[i] = NAN;
    for (size_t strip = 0; strip < map->strip_count; strip++) {
        double from = bs_axis_share(panel->x, map->strips[strip].from_x) * (double)width;
        double to = bs_axis_share(panel->x, map->strips[strip].to_x) * (double)width;
        if (to <= 0 || from >= (double)width)
            continue;
        size_t first = BS_MIN((size_t)lround(fmax(from, 0)), width - 1);
        size_t end = BS_MAX((size_t)lround(fmin(to, (double)width)), first + 1);
        for (size_t y = 0; y < height; y++) {
            size_t row = y * map->rows / height;
            float value = map->values[strip * map->rows + row];
            while (++row < (y + 1) * map->rows / height)
                value = fmaxf(value, map->values[strip * map->rows + row]);
            float *line = values + (height - 1 - y) * width;
            for (size_t x = first; x < end; x++)
                line[x] = fmaxf(line[x], value);
        }
    }
    return values;
}

void bs_panel_map(const struct bs_panel *panel, const struct bs_map *map)
{
    uint32_t shades[SHADES];
    make_shades(shades);
    size_t width = count_pixels(panel, panel->width), height = count_pixels(panel, panel->height);
    float *values = gather(panel, map, width, height);
    uint32_t *pixels = bs_alloc(width * height, sizeof *pixels);
    bool gaps = false;
    for (size_t i = 0; i < width * height; i++) {
        double share = fmin(fmax(bs_axis_share(&map->scale, values[i]), 0), 1);
        if (isnan(values[i]))
            gaps = true;
        else
            pixels[i] = shades[lround(share * (SHADES - 1))];
    }
    if (gaps)
        hatch(panel);
    paint_pixels(panel, pixels, width, height);
    free(values);
    free(pixels);
}

void bs_panel_colour_bar(const struct bs_panel *panel)
{
    uint32_t shades[SHADES], pixels[SHADES];
    make_shades(shades);
    for (size_t i = 0; i < SHADES; i++)
        pixels[i] = shades[SHADES - 1 - i];
    paint_pixels(panel, pixels, 1, SHADES);
}
