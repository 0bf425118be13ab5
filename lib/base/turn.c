#include "base/turn.h"

#include "base/clock.h"

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* A longer join waits on a frozen server, and has not yet made its socket. */
static const double joining_patience_s = 2;

/* The turn is an abstract socket's address, which the kernel frees with its process. */
int bs_turn_begin(const char *name, double patience_s)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char *text = address.sun_path + 1;
    snprintf(text, sizeof address.sun_path - 1, "borescan-%u-%.80s", (unsigned)getuid(), name);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + strlen(text));
    int turn = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    double deadline_s = bs_now_s() + patience_s;
    while (turn >= 0 && bind(turn, (struct sockaddr *)&address, size) != 0) {
        if (errno != EADDRINUSE || bs_now_s() >= deadline_s) {
            close(turn);
            return -1;
        }
        bs_sleep_s(0.005);
    }
    return turn;
}

void bs_turn_end(int turn)
{
    if (turn >= 0)
        close(turn);
}

int bs_turn_begin_joining(const char *client_name)
{
    return bs_turn_begin(client_name, joining_patience_s);
}
