/* The check of an inverse: h * c against time, and against frequency. */
#ifndef BS_CLIENTS_INVERT_PICTURE_H
#define BS_CLIENTS_INVERT_PICTURE_H

#include "clients/invert/settings.h"

/* Writes those of --plot and --plot-spectrum that are asked for. */
bool picture_write(const struct cli *cli, const struct subject *subject,
                   const struct bs_inversion *inversion, const struct bs_inverse *inverse,
                   struct bs_error *error);

#endif
