/* A serial port at 115200 baud, 8N1, read by lines. */
#ifndef BORESCAND_STAGE_SERIAL_H
#define BORESCAND_STAGE_SERIAL_H

#include "base/error.h"

struct serial;

struct serial *serial_open(const char *device, struct bs_error *error);
void serial_close(struct serial *serial);

bool serial_write(struct serial *serial, const char *text, struct bs_error *error);

/* Sets `line` to the next whole line, valid until the next call, or to NULL if none comes within
 * `timeout_ms`. False if the port has gone. */
bool serial_read_line(struct serial *serial, int timeout_ms, const char **line,
                      struct bs_error *error);

#endif
