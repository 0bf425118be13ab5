/* A pseudo-terminal behind a symbolic link, which stands for the stage's USB serial port. */
#ifndef BS_RIG_SERIAL_H
#define BS_RIG_SERIAL_H

#include "base/error.h"

#include <event2/event.h>

struct serial_listener {
    /* A program has opened the port, and no other had it open. */
    void (*opened)(void *context);
    void (*received)(void *context, const char *bytes, size_t count);
    void *context;
};

struct serial;

/* Of what is at the path already, replaces only a link that a dead rig left. */
struct serial *serial_open(struct event_base *events, const char *path,
                           struct serial_listener listener, struct bs_error *error);
void serial_close(struct serial *serial);

/* As on a wire, what nobody reads is lost. */
void serial_write(struct serial *serial, const char *bytes, size_t count);

#endif
