#ifndef BS_CLIENT_DIAL_H
#define BS_CLIENT_DIAL_H

#include "base/error.h"

/* A connected socket to a path or to host:port, whose reads and writes time out; or -1. */
int bs_dial(const char *server, int timeout_s, struct bs_error *error);

#endif
