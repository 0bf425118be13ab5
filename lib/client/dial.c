#include "client/dial.h"

#include "proto/socket.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

/* Connects to `path` if there is no `address`. */
static int open_connected(const struct addrinfo *address, const char *path, int timeout_s)
{
    int descriptor = socket(address ? address->ai_family : AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return -1;
    struct timeval timeout = {.tv_sec = timeout_s};
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (address)
        bs_socket_tune_tcp(descriptor);
    if ((address ? connect(descriptor, address->ai_addr, address->ai_addrlen)
                 : bs_socket_connect(descriptor, path)) == 0)
        return descriptor;
    close(descriptor);
    return -1;
}

static int dial_host(const char *server, int timeout_s, const char **cause)
{
    struct addrinfo *addresses = bs_socket_resolve(server, cause);
    if (!addresses)
        return -1;
    int descriptor = -1;
    for (struct addrinfo *address = addresses; address && descriptor < 0;
         address = address->ai_next)
        descriptor = open_connected(address, NULL, timeout_s);
    *cause = strerror(errno);
    freeaddrinfo(addresses);
    return descriptor;
}

int bs_dial(const char *server, int timeout_s, struct bs_error *error)
{
    const char *cause = NULL;
    int descriptor = bs_socket_is_tcp(server) ? dial_host(server, timeout_s, &cause)
                                              : open_connected(NULL, server, timeout_s);
    if (descriptor < 0)
        bs_error_set(error, BS_UNAVAILABLE,
                     "no daemon at %s: %s; start borescand, or set --server or BORESCAN_SERVER",
                     server, cause ? cause : strerror(errno));
    return descriptor;
}
