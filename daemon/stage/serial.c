#include "daemon/stage/serial.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

struct serial {
    int descriptor;
    char line[256]; /* a longer one loses its end */
    size_t length;
};

static bool configure(int descriptor)
{
    struct termios modes;
    if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 || tcgetattr(descriptor, &modes) != 0)
        return false;
    cfmakeraw(&modes);
    modes.c_cflag = (modes.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CSTOPB | CRTSCTS);
    return cfsetspeed(&modes, B115200) == 0 && tcsetattr(descriptor, TCSANOW, &modes) == 0;
}

struct serial *serial_open(const char *device, struct bs_error *error)
{
    int descriptor = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0 && configure(descriptor)) {
        struct serial *serial = bs_alloc(1, sizeof *serial);
        serial->descriptor = descriptor;
        return serial;
    }
    bs_error_set(error, BS_UNAVAILABLE, "cannot open %s as a serial port: %s", device,
                 errno == EWOULDBLOCK ? "another program holds it" : strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return NULL;
}

void serial_close(struct serial *serial)
{
    if (serial)
        close(serial->descriptor);
    free(serial);
}

static bool gone(struct bs_error *error)
{
    return bs_fail(error, BS_UNAVAILABLE, "its serial port has gone; is it unplugged?");
}

bool serial_write(struct serial *serial, const char *text, struct bs_error *error)
{
    /* One short line at a time always fits the driver's buffer. */
    return write(serial->descriptor, text, strlen(text)) == (ssize_t)strlen(text) || gone(error);
}

bool serial_read_line(struct serial *serial, int timeout_ms, const char **line,
                      struct bs_error *error)
{
    *line = NULL;
    struct pollfd port = {.fd = serial->descriptor, .events = POLLIN};
    /* Bounded, so that a device that never ends a line cannot hold the caller. */
    for (size_t i = 0; i < sizeof serial->line && poll(&port, 1, i ? 0 : timeout_ms) > 0; i++) {
        char byte = 0;
        ssize_t count = read(serial->descriptor, &byte, 1);
        if (count < 0 && (errno == EAGAIN || errno == EINTR) && !(port.revents & POLLHUP))
            break;
        if (count != 1)
            return gone(error);
        if (byte == '\n') {
            serial->line[serial->length] = '\0';
            serial->length = 0;
            *line = serial->line;
            break;
        }
        if (byte && byte != '\r' && serial->length + 1 < sizeof serial->line)
            serial->line[serial->length++] = byte;
    }
    return true;
}
