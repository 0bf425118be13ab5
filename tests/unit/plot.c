#include "tests/unit/scratch.h"

#include "base/random.h"
#include "plot/axis.h"
#include "plot/canvas.h"
#include "plot/colour.h"
#include "plot/document.h"

static const char *labels_of(struct bs_axis axis, double most_labels)
{
    static char text[1024];
    struct bs_tick ticks[BS_MOST_TICKS];
    size_t count = bs_axis_ticks(&axis, most_labels, ticks);
    char *end = text;
    for (size_t i = 0; i < count; i++)
        if (*ticks[i].label)
            end = stpcpy(stpcpy(end, " "), ticks[i].label);
    return text + 1;
}

UNIT_TEST(ticks_are_round_numbers)
{
    assert_string_equal(labels_of((struct bs_axis){.least = -0.1, .most = 0.3}, 5),
                        "\u22120.1 0 0.1 0.2 0.3");
    assert_string_equal(labels_of((struct bs_axis){NULL, 20, 20000, true, true}, 12),
                        "20 50 100 200 500 1k 2k 5k 10k 20k");
    assert_string_equal(labels_of((struct bs_axis){NULL, 440, 480, true, true}, 10),
                        "440 450 460 470 480");
}

UNIT_TEST(any_axis_has_a_few_labels_that_tell_the_truth)
{
    struct bs_random random = {1};
    for (int trial = 0; trial < 2000; trial++) {
        double least = pow(10, 8 * bs_random_uniform(&random) - 4);
        double most = least * (1 + pow(10, 9 * bs_random_uniform(&random) - 4));
        struct bs_axis axis = {NULL, least, most, trial % 2, false};
        struct bs_tick ticks[BS_MOST_TICKS];
        size_t count = bs_axis_ticks(&axis, 10, ticks), labels = 0;
        for (size_t i = 0; i < count; i++) {
            assert_near(bs_axis_share(&axis, ticks[i].value), 0.5, 0.5 + 1e-6);
            if (*ticks[i].label) {
                assert_near(strtod(ticks[i].label, NULL), ticks[i].value, 1e-6 * (most - least));
                labels++;
            }
        }
        assert_in_range(labels, 2, 13);
    }
}

static double decode(double value)
{
    return value <= 0.04045 ? value / 12.92 : pow((value + 0.055) / 1.055, 2.4);
}

/* CIE L*, which owes nothing to Oklab. */
static double lightness(struct bs_colour colour)
{
    double luminance =
        0.2126 * decode(colour.red) + 0.7152 * decode(colour.green) + 0.0722 * decode(colour.blue);
    return luminance > 0.008856 ? 116 * cbrt(luminance) - 16 : 903.3 * luminance;
}

UNIT_TEST(the_map_brightens_evenly)
{
    double first = lightness(bs_map_colour(0)), last = lightness(bs_map_colour(1));
    assert_below(90, last - first);
    for (int step = 1; step <= 100; step++) {
        double here = lightness(bs_map_colour(step / 100.0));
        assert_below(lightness(bs_map_colour((step - 1) / 100.0)), here);
        assert_near(here, first + (last - first) * step / 100, 5);
    }
}

UNIT_TEST(axes_fit_any_lines)
{
    const double x[] = {1, 2, 5}, y[] = {NAN, 10, 30}, flat[] = {0, 0, 0};
    struct bs_figure figure = {.lines = {{.x = x, .y = y, .count = 3}}, .line_count = 1};
    bs_figure_fit(&figure);
    assert_near(figure.x.least, 1, 0);
    assert_near(figure.x.most, 5, 0);
    assert_near(figure.y.least, 9, 1e-12);
    assert_near(figure.y.most, 31, 1e-12);
    figure.lines[0].y = flat;
    for (figure.lines[0].count = 0; figure.lines[0].count <= 3; figure.lines[0].count++) {
        bs_figure_fit(&figure);
        assert_below(figure.x.least, figure.x.most);
        assert_below(figure.y.least, figure.y.most);
    }
}

static cairo_surface_t *picture_of(const struct bs_figure *figure)
{
    struct bs_error error;
    assert_true(bs_figure_write(figure, "figure.png", &error));
    return cairo_image_surface_create_from_png("figure.png");
}

static const unsigned char *pixel_of(cairo_surface_t *picture, int x, int y)
{
    return cairo_image_surface_get_data(picture) +
           (ptrdiff_t)y * cairo_image_surface_get_stride(picture) + (ptrdiff_t)4 * x;
}

/* Lines have colour, and all else is grey. Lines without names get no legend. */
static void assert_legend_hides_no_line(struct bs_figure figure)
{
    cairo_surface_t *bare = picture_of(&figure);
    for (size_t i = 0; i < figure.line_count; i++)
        figure.lines[i].name = "a line";
    cairo_surface_t *named = picture_of(&figure);
    size_t changed = 0, hidden = 0;
    for (int y = 0; y < figure.height_px; y++)
        for (int x = 0; x < figure.width_px; x++) {
            const unsigned char *before = pixel_of(bare, x, y);
            bool differs = memcmp(before, pixel_of(named, x, y), 3) != 0;
            changed += differs;
            hidden += differs && abs(before[0] - before[2]) > 60;
        }
    cairo_surface_destroy(bare);
    cairo_surface_destroy(named);
    assert_in_range(changed, 100, SIZE_MAX);
    assert_int_equal(hidden, 0);
}

UNIT_TEST(the_legend_goes_where_it_hides_nothing)
{
    const double x[] = {0, 0.5, 1}, rising[] = {0, 0.5, 1}, falling[] = {1, 0.5, 0};
    const double arch[] = {0.9, 1, 0.9}, high[] = {0.87, 0.87, 0.87};
    struct bs_figure figure = {.width_px = 800,
                               .height_px = 500,
                               .x.most = 1,
                               .y.most = 1,
                               .lines = {{.x = x, .count = 3}, {.x = x, .count = 3}},
                               .line_count = 2};
    const double *pairs[][2] = {
        {rising, rising}, {falling, falling}, {arch, rising}, {rising, falling}};
    for (size_t i = 0; i < BS_COUNT(pairs); i++) {
        figure.lines[0].y = pairs[i][0];
        figure.lines[1].y = pairs[i][1];
        assert_legend_hides_no_line(figure);
    }
    /* Only a strip along the top is free. */
    const double ground[] = {0, 0, 0};
    figure.lines[0].y = figure.lines[0].high = high;
    figure.lines[1].y = figure.lines[0].low = ground;
    assert_legend_hides_no_line(figure);
}

static size_t count_pages(const char *path)
{
    static char bytes[1 << 20];
    FILE *file = fopen(path, "r");
    unit_require(file, "cannot read %s", path);
    size_t size = fread(bytes, 1, sizeof bytes - 1, file);
    fclose(file);
    const char *count = memmem(bytes, size, "/Count ", 7);
    if (!count) /* newer versions of cairo compress it */
        skip();
    return count ? strtoul(count + 7, NULL, 10) : 0;
}

UNIT_TEST(a_long_table_runs_on_to_further_pages)
{
    enum {
        ROWS = 120
    }; /* a page holds 52 */
    const char *cells[2 * ROWS] = {"Name", "Value"};
    for (size_t i = 3; i < BS_COUNT(cells); i++)
        cells[i] = i % 2 ? "1.5" : "bad \xff bytes";
    struct bs_error error;
    assert_null(bs_document_open("report.png", "Title", NULL, &error));
    struct bs_document *document = bs_document_open("report.pdf", "Title", NULL, &error);
    bs_document_heading(document, "Table");
    bs_document_table(document, cells, ROWS, 2, true);
    assert_int_equal(access("report.pdf", F_OK), -1);
    assert_true(bs_document_commit(document, &error));
    assert_int_equal(count_pages("report.pdf"), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_are_round_numbers),
        cmocka_unit_test(any_axis_has_a_few_labels_that_tell_the_truth),
        cmocka_unit_test(axes_fit_any_lines),
        scratch_test(the_legend_goes_where_it_hides_nothing),
        scratch_test(a_long_table_runs_on_to_further_pages),
        cmocka_unit_test(the_map_brightens_evenly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
