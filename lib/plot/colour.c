#include "plot/colour.h"

#include <math.h>

#define SLATE_HUE_DEGREES 262

static double encode(double linear)
{
    linear = fmin(fmax(linear, 0), 1);
    return linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055;
}

/* The matrices are those of Björn Ottosson's definition of Oklab. */
static struct bs_colour from_oklch(double lightness, double chroma, double hue_degrees)
{
    double a = chroma * cos(hue_degrees * M_PI / 180), b = chroma * sin(hue_degrees * M_PI / 180);
    double l = pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
    double m = pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
    double s = pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
    return (struct bs_colour){encode(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
                              encode(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
                              encode(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s)};
}

static struct bs_colour slate(double lightness)
{
    return from_oklch(lightness, 0.018 * fmin(1, 4 * (1 - lightness)), SLATE_HUE_DEGREES);
}

struct bs_theme bs_theme_make(bool light)
{
    if (light)
        return (struct bs_theme){slate(1),    slate(0.99), slate(0.88), slate(0.55),
                                 slate(0.45), slate(0.2),  0.56};
    return (struct bs_theme){slate(0.2),  slate(0.16), slate(0.3), slate(0.52),
                             slate(0.72), slate(0.94), 0.8};
}

struct bs_colour bs_curve_colour(const struct bs_theme *theme, size_t index)
{
    static const double hues_degrees[BS_CURVE_COLOURS] = {78, 230, 5, 160, 300, 42, 195, 120};
    /* Neighbours also differ in lightness, for eyes that confuse their hues. */
    double lightness = theme->curve_lightness - 0.05 * (double)(index % BS_CURVE_COLOURS % 3);
    return from_oklch(lightness, 0.13, hues_degrees[index % BS_CURVE_COLOURS]);
}

struct bs_colour bs_map_colour(double share)
{
    share = fmin(fmax(share, 0), 1);
    double chroma = 0.035 + 0.025 * share + 0.115 * sin(M_PI * share);
    return from_oklch(0.14 + 0.83 * share, chroma, 255 + 210 * share);
}
