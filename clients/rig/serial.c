#include "clients/rig/serial.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <pty.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

struct serial {
    struct serial_listener listener;
    /* Holding the slave keeps the master from hanging up; inotify tells of the other users. */
    int master, slave, watch;
    size_t users;
    struct event *input, *visits;
    char *link;
};

static void count_users(struct serial *serial)
{
    /* Events on a watched file carry no name, so they are all of one size. */
    for (struct inotify_event event; read(serial->watch, &event, sizeof event) > 0;) {
        if (event.mask & IN_OPEN && serial->users++ == 0)
            serial->listener.opened(serial->listener.context);
        if (event.mask & IN_CLOSE && serial->users > 0 && --serial->users == 0) {
            /* A real port forgets these at its last close. */
            tcflush(serial->slave, TCIFLUSH);
            ioctl(serial->slave, TIOCNXCL);
        }
    }
}

static void on_activity(evutil_socket_t descriptor, short what, void *context)
{
    struct serial *serial = context;
    (void)descriptor;
    (void)what;
    char bytes[256];
    ssize_t count = read(serial->master, bytes, sizeof bytes);
    count_users(serial);
    if (count > 0)
        serial->listener.received(serial->listener.context, bytes, (size_t)count);
}

/* A dead rig's terminal is gone, or its number has been given out again since the link was made. */
static bool is_stale_link(const char *path)
{
    char target[64] = "";
    struct stat link, terminal;
    if (readlink(path, target, sizeof target - 1) < 0 || strncmp(target, "/dev/pts/", 9) != 0 ||
        lstat(path, &link) != 0)
        return false;
    if (stat(path, &terminal) != 0)
        return true;
    return terminal.st_ctim.tv_sec != link.st_ctim.tv_sec
               ? terminal.st_ctim.tv_sec > link.st_ctim.tv_sec
               : terminal.st_ctim.tv_nsec > link.st_ctim.tv_nsec;
}

static bool make_terminal(struct serial *serial, const char *path, struct bs_error *error)
{
    if (is_stale_link(path))
        unlink(path);
    struct termios modes = {.c_cflag = CREAD | CLOCAL};
    cfmakeraw(&modes);
    cfsetspeed(&modes, B115200);
    char name[64];
    serial->watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (serial->watch < 0 || openpty(&serial->master, &serial->slave, NULL, &modes, NULL) != 0 ||
        fcntl(serial->master, F_SETFL, O_NONBLOCK) != 0 ||
        ptsname_r(serial->master, name, sizeof name) != 0 ||
        inotify_add_watch(serial->watch, name, IN_OPEN | IN_CLOSE) < 0)
        return bs_fail(error, BS_IO, "cannot make a pseudo-terminal: %s", strerror(errno));
    if (symlink(name, path) != 0)
        return bs_fail(error, BS_IO, "cannot make the link %s: %s", path, strerror(errno));
    serial->link = bs_copy_text(path);
    return true;
}

struct serial *serial_open(struct event_base *events, const char *path,
                           struct serial_listener listener, struct bs_error *error)
{
    struct serial *serial = bs_alloc(1, sizeof *serial);
    *serial = (struct serial){.listener = listener, .master = -1, .slave = -1, .watch = -1};
    if (!make_terminal(serial, path, error)) {
        serial_close(serial);
        return NULL;
    }
    short reading = EV_READ | EV_PERSIST;
    serial->input = bs_allocated(event_new(events, serial->master, reading, on_activity, serial));
    serial->visits = bs_allocated(event_new(events, serial->watch, reading, on_activity, serial));
    event_add(serial->input, NULL);
    event_add(serial->visits, NULL);
    return serial;
}

void serial_close(struct serial *serial)
{
    if (!serial)
        return;
    if (serial->link) {
        unlink(serial->link);
        event_free(serial->input);
        event_free(serial->visits);
    }
    const int descriptors[] = {serial->watch, serial->slave, serial->master};
    for (size_t i = 0; i < BS_COUNT(descriptors); i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    free(serial->link);
    free(serial);
}

void serial_write(struct serial *serial, const char *bytes, size_t count)
{
    for (ssize_t written = 0; serial->users > 0 && count > 0; count -= (size_t)written) {
        written = write(serial->master, bytes, count);
        if (written <= 0)
            return;
        bytes += written;
    }
}
