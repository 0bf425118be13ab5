#include "daemon/service/notify.h"

#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static struct sockaddr_un manager = {.sun_family = AF_UNIX};
static socklen_t manager_length;
static long long watchdog_us;

static long long take_number(const char *name)
{
    const char *text = getenv(name);
    long long number = text ? strtoll(text, NULL, 10) : 0;
    unsetenv(name);
    return number;
}

void notify_begin(void)
{
    const char *path = getenv("NOTIFY_SOCKET");
    if (path && (*path == '/' || *path == '@') && strlen(path) < sizeof manager.sun_path) {
        memcpy(manager.sun_path, path, strlen(path));
        *manager.sun_path = *path == '@' ? '\0' : '/'; /* '@' is the abstract namespace */
        manager_length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    }
    unsetenv("NOTIFY_SOCKET");
    long long watched = take_number("WATCHDOG_PID"), limit_us = take_number("WATCHDOG_USEC");
    watchdog_us = !watched || watched == getpid() ? limit_us : 0;
}

void notify_send(const char *state)
{
    if (!manager_length)
        return;
    int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (descriptor < 0 || sendto(descriptor, state, strlen(state), MSG_NOSIGNAL,
                                 (const struct sockaddr *)&manager, manager_length) < 0)
        bs_log("cannot tell the service manager %s: %s", state, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
}

static void on_tick(int descriptor, short what, void *argument)
{
    (void)descriptor;
    (void)what;
    (void)argument;
    notify_send("WATCHDOG=1");
}

struct event *notify_start_watchdog(struct event_base *base)
{
    if (!manager_length || watchdog_us <= 0)
        return NULL;
    long long interval_us = watchdog_us / 3;
    struct event *tick = bs_allocated(event_new(base, -1, EV_PERSIST, on_tick, NULL));
    event_add(tick, &(struct timeval){interval_us / 1000000, interval_us % 1000000});
    return tick;
}
