/* The control socket: one line in, and `ok ...` or `err ...` out. */
#ifndef BS_RIG_CONTROL_H
#define BS_RIG_CONTROL_H

#include "base/error.h"

#include <event2/event.h>

/* Gives the reply's line, which the caller frees. */
typedef char *control_handler(void *context, const char *line);

struct control;

/* Of what is at the path already, replaces only a socket on which nobody listens. */
struct control *control_open(struct event_base *events, const char *path, control_handler *handler,
                             void *context, struct bs_error *error);
void control_close(struct control *control);

/* Replies are held back until this says that the commands are in effect. */
void control_release_replies(struct control *control);

/* The other end: gives the line of an `ok`, to be freed, and makes an error of any other. */
char *control_send(const char *path, const char *line, struct bs_error *error);

#endif
