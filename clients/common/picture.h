/* The picture that an analysis draws when asked. */
#ifndef BS_CLIENTS_COMMON_PICTURE_H
#define BS_CLIENTS_COMMON_PICTURE_H

#include "clients/common/cli.h"
#include "plot/figure.h"

#define PICTURE_DEPTH_LABEL "Depth from the bell's rim (mm)"

/* --plot, --title and --light, as rows of a verb's table. */
#define PICTURE_OPTIONS                                                                            \
    {"plot", CLI_TEXT, "FILE", "draw the result in this file: .png, .svg or .pdf",                 \
     .required = false},                                                                           \
        {"title", CLI_TEXT, "TEXT", "the picture's heading", .required = false},                   \
    {                                                                                              \
        "light", CLI_FLAG, NULL, "draw dark on white, for print", .required = false                \
    }

/* Call before any work, so that a wrong name wastes none. */
bool picture_check(const struct cli *cli, struct bs_error *error);

/* Sets the figure's size and theme, writes it and notes `plot` in the result; nothing without
 * --plot. */
bool picture_write(struct cli *cli, struct bs_figure *figure, struct bs_error *error);

#endif
