/* The daemon's local socket, from both ends. */
#ifndef BS_PROTO_SOCKET_H
#define BS_PROTO_SOCKET_H

#include "base/error.h"

/* borescan.sock in the user's runtime folder, or else in a private folder under /tmp. */
char *bs_socket_default_path(struct bs_error *error);

/* Each returns 0, or -1 and sets errno. The path may be longer than sockaddr_un holds. */
int bs_socket_connect(int descriptor, const char *path);
int bs_socket_bind(int descriptor, const char *path);

#endif
