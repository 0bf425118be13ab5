#include "daemon/net/server.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/events.h"
#include "daemon/worker.h"
#include "proto/socket.h"

#include <errno.h>
#include <event2/listener.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 256,
};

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
        return bs_fail(error, BS_IO, "%s: exists and is not a socket (listen.socket)", path);
    int probe = new_socket();
    bool dead = bs_socket_connect(probe, path) != 0 && errno == ECONNREFUSED;
    close(probe);
    if (!dead)
        return bs_fail(error, BS_BUSY, "%s: another daemon is listening there", path);
    unlink(path);
    return true;
}

static int bind_socket(const char *path, struct bs_error *error)
{
    if (!clear_path(path, error))
        return -1;
    int descriptor = new_socket();
    /* No one can connect before listen(), so the mode is right from the first. */
    if (descriptor >= 0 && bs_socket_bind(descriptor, path) == 0 && chmod(path, 0660) == 0 &&
        listen(descriptor, SOMAXCONN) == 0)
        return descriptor;
    bs_error_set(error, BS_IO, "%s: cannot listen (listen.socket): %s", path, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

static void on_accept(struct evconnlistener *listener, int descriptor, struct sockaddr *peer,
                      int peer_length, void *argument)
{
    static const char refusal[] =
        "err busy {\"code\":\"busy\",\"message\":\"too many connections\"}\n";
    (void)listener;
    (void)peer;
    (void)peer_length;
    struct server *server = argument;
    if (server->connection_count < MOST_CONNECTIONS) {
        connection_open(server, descriptor);
        return;
    }
    send(descriptor, refusal, strlen(refusal), MSG_NOSIGNAL | MSG_DONTWAIT);
    close(descriptor);
}

static void on_accept_error(struct evconnlistener *listener, void *argument)
{
    (void)listener;
    (void)argument;
    bs_log("cannot accept a connection: %s", strerror(errno));
    bs_sleep_s(0.1); /* out of descriptors: do not spin */
}

static void on_news(int descriptor, short what, void *argument)
{
    (void)descriptor;
    (void)what;
    connections_tell_news(argument);
}

static void wake(void *argument)
{
    event_active(argument, 0, 0);
}

struct server *server_new(struct lab *lab, struct event_base *base, struct bs_error *error)
{
    int descriptor = bind_socket(lab->config.socket, error);
    if (descriptor < 0)
        return NULL;
    struct server *server = bs_alloc(1, sizeof *server);
    server->lab = lab;
    server->base = base;
    server->query = worker_new("query");
    server->news = bs_allocated(event_new(base, -1, 0, on_news, server));
    server->listener = bs_allocated(evconnlistener_new(
        base, on_accept, server, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, descriptor));
    evconnlistener_set_error_cb(server->listener, on_accept_error);
    events_set_listener(lab->events, wake, server->news);
    return server;
}

void server_free(struct server *server)
{
    if (!server)
        return;
    unlink(server->lab->config.socket);
    evconnlistener_free(server->listener);
    events_set_listener(server->lab->events, NULL, NULL);
    worker_free(server->query);
    connections_free(server);
    event_free(server->news);
    free(server);
}
