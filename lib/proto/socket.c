#include "proto/socket.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static bool is_own_folder(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == getuid();
}

char *bs_socket_default_path(struct bs_error *error)
{
    char login[64], fallback[64];
    snprintf(login, sizeof login, "/run/user/%u", getuid());
    snprintf(fallback, sizeof fallback, "/tmp/borescan-%u", getuid());
    const char *folder = getenv("XDG_RUNTIME_DIR");
    /* cron sets no XDG_RUNTIME_DIR, and must still find a daemon that a login started. */
    if (!folder || !is_own_folder(folder))
        folder = is_own_folder(login) ? login : fallback;
    if (folder == fallback)
        mkdir(fallback, 0700);
    if (is_own_folder(folder))
        return bs_format("%s/borescan.sock", folder);
    bs_error_set(error, BS_IO,
                 "%s is not a folder that you own; give the path of the daemon's socket", folder);
    return NULL;
}

bool bs_socket_is_tcp(const char *address)
{
    const char *colon = strrchr(address, ':');
    if (!colon || colon == address || strchr(address, '/'))
        return false;
    size_t digits = strspn(colon + 1, "0123456789");
    long port = strtol(colon + 1, NULL, 10);
    return !colon[1 + digits] && port >= 1 && port <= 65535;
}

const char *bs_socket_tls_address(const char *address)
{
    static const char scheme[] = "tls://";
    return strncmp(address, scheme, strlen(scheme)) == 0 ? address + strlen(scheme) : NULL;
}

bool bs_socket_is_remote(const char *address)
{
    return bs_socket_tls_address(address) || bs_socket_is_tcp(address);
}

char *bs_socket_host(const char *address)
{
    const char *colon = strrchr(address, ':');
    int bracket = *address == '[' && colon > address + 1 && colon[-1] == ']';
    return bs_format("%.*s", (int)(colon - address) - 2 * bracket, address + bracket);
}

struct addrinfo *bs_socket_resolve(const char *address, const char **cause)
{
    char *host = bs_socket_host(address);
    struct addrinfo *found = NULL;
    int status = getaddrinfo(host, strrchr(address, ':') + 1,
                             &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    free(host);
    *cause = gai_strerror(status);
    return status == 0 ? found : NULL;
}

void bs_socket_tune_tcp(int descriptor)
{
    static const struct {
        int level, name, value;
    } options[] = {{IPPROTO_TCP, TCP_NODELAY, 1},
                   {SOL_SOCKET, SO_KEEPALIVE, 1},
                   {IPPROTO_TCP, TCP_KEEPIDLE, 30},
                   {IPPROTO_TCP, TCP_KEEPINTVL, 10},
                   {IPPROTO_TCP, TCP_KEEPCNT, 3}};
    for (size_t i = 0; i < BS_COUNT(options); i++)
        setsockopt(descriptor, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

static int use_address(int descriptor, const char *path, bool binding)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int room = sizeof address.sun_path;
    const char *slash = strrchr(path, '/');
    int length = snprintf(address.sun_path, sizeof address.sun_path, "%s", path), folder = -1;
    if (length >= room && slash) {
        char *folder_path = bs_format("%.*s/", (int)(slash - path), path);
        folder = open(folder_path, O_PATH | O_DIRECTORY | O_CLOEXEC);
        free(folder_path);
        if (folder < 0)
            return -1;
        length = snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d%s", folder,
                          slash);
    }
    int result = -1;
    errno = ENAMETOOLONG;
    if (length < room)
        result = binding ? bind(descriptor, (struct sockaddr *)&address, sizeof address)
                         : connect(descriptor, (struct sockaddr *)&address, sizeof address);
    if (folder >= 0)
        close(folder);
    return result;
}

int bs_socket_connect(int descriptor, const char *path)
{
    return use_address(descriptor, path, false);
}

static int new_socket(void)
{
    return socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

static bool clear_path(const char *path, struct bs_error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return bs_fail(error, BS_IO, "%s: exists and is not a socket", path);
    int probe = new_socket();
    bool dead = bs_socket_connect(probe, path) != 0 && errno == ECONNREFUSED;
    close(probe);
    if (!dead)
        return bs_fail(error, BS_BUSY, "%s: another program is listening there", path);
    unlink(path);
    return true;
}

int bs_socket_listen(const char *path, struct bs_error *error)
{
    if (!clear_path(path, error))
        return -1;
    int descriptor = new_socket();
    /* No one can connect before listen(), so the mode is right from the first. */
    if (descriptor >= 0 && use_address(descriptor, path, true) == 0 && chmod(path, 0660) == 0 &&
        listen(descriptor, SOMAXCONN) == 0)
        return descriptor;
    bs_error_set(error, BS_IO, "%s: cannot listen: %s", path, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}
