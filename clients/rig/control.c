#include "clients/rig/control.h"

#include "base/log.h"
#include "base/memory.h"
#include "proto/socket.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_PEERS = 32,
    MOST_LINE = 256,
    REPLY_TIMEOUT_S = 10
};

struct peer {
    struct control *control;
    struct bufferevent *stream; /* NULL in a free slot */
    char *held_reply;
    bool ended; /* it will send no more */
};

struct control {
    struct evconnlistener *listener;
    char *path;
    control_handler *handler;
    void *context;
    struct peer peers[MOST_PEERS];
};

static void drop(struct peer *peer)
{
    if (peer->stream)
        bufferevent_free(peer->stream);
    free(peer->held_reply);
    *peer = (struct peer){0};
}

/* Takes the next line only when the last reply has gone, so a peer cannot pile anything up. */
static void serve(struct bufferevent *stream, void *context)
{
    struct peer *peer = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    if (peer->held_reply || evbuffer_get_length(bufferevent_get_output(stream)) > 0)
        return;
    char *line = evbuffer_readln(input, NULL, EVBUFFER_EOL_CRLF);
    if (line) {
        peer->held_reply = peer->control->handler(peer->control->context, line);
        bs_make_printable(peer->held_reply);
        free(line);
    } else if (evbuffer_get_length(input) >= MOST_LINE) {
        bufferevent_disable(stream, EV_READ);
        evbuffer_drain(input, MOST_LINE);
        evbuffer_add_printf(bufferevent_get_output(stream), "err a line is at most %d bytes\n",
                            MOST_LINE);
        peer->ended = true;
    } else if (peer->ended) {
        drop(peer);
    } else {
        bufferevent_enable(stream, EV_READ);
    }
    /* libevent would call again and again for input that stays at its watermark. */
    if (peer->held_reply)
        bufferevent_disable(stream, EV_READ);
}

static void on_end(struct bufferevent *stream, short what, void *context)
{
    struct peer *peer = context;
    peer->ended = true;
    if (what & BEV_EVENT_ERROR)
        drop(peer);
    else
        serve(stream, peer);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t descriptor,
                      struct sockaddr *address, int length, void *context)
{
    struct control *control = context;
    (void)address;
    (void)length;
    for (struct peer *peer = control->peers; peer < control->peers + MOST_PEERS; peer++) {
        if (peer->stream)
            continue;
        peer->control = control;
        peer->stream = bs_allocated(bufferevent_socket_new(evconnlistener_get_base(listener),
                                                           descriptor, BEV_OPT_CLOSE_ON_FREE));
        bufferevent_setwatermark(peer->stream, EV_READ, 0, MOST_LINE);
        bufferevent_setcb(peer->stream, serve, serve, on_end, peer);
        bufferevent_enable(peer->stream, EV_READ);
        return;
    }
    close(descriptor);
}

struct control *control_open(struct event_base *events, const char *path, control_handler *handler,
                             void *context, struct bs_error *error)
{
    int descriptor = bs_socket_listen(path, error);
    if (descriptor < 0)
        return NULL;
    struct control *control = bs_alloc(1, sizeof *control);
    control->listener = bs_allocated(evconnlistener_new(
        events, on_accept, control, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, descriptor));
    control->path = bs_copy_text(path);
    control->handler = handler;
    control->context = context;
    return control;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < MOST_PEERS; i++)
        drop(&control->peers[i]);
    unlink(control->path);
    evconnlistener_free(control->listener);
    free(control->path);
    free(control);
}

void control_release_replies(struct control *control)
{
    for (struct peer *peer = control->peers; peer < control->peers + MOST_PEERS; peer++) {
        if (peer->held_reply)
            evbuffer_add_printf(bufferevent_get_output(peer->stream), "%s\n", peer->held_reply);
        free(peer->held_reply);
        peer->held_reply = NULL;
    }
}

static int connect_to(const char *path, struct bs_error *error)
{
    struct timeval timeout = {.tv_sec = REPLY_TIMEOUT_S};
    int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 &&
        setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
        setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
        bs_socket_connect(descriptor, path) == 0)
        return descriptor;
    bs_error_set(error, BS_UNAVAILABLE, "no rig at %s: %s", path, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

char *control_send(const char *path, const char *line, struct bs_error *error)
{
    int descriptor = connect_to(path, error);
    if (descriptor < 0)
        return NULL;
    char reply[1024] = "";
    FILE *stream = bs_allocated(fdopen(descriptor, "r"));
    bool answered = dprintf(descriptor, "%s\n", line) > 0 && fgets(reply, sizeof reply, stream);
    fclose(stream);
    reply[strcspn(reply, "\n")] = '\0';
    if (answered && strncmp(reply, "ok", 2) == 0)
        return bs_copy_text(reply);
    if (answered && strncmp(reply, "err ", 4) == 0)
        bs_error_set(error, BS_CONFLICT, "%s", reply + 4);
    else
        bs_error_set(error, BS_UNAVAILABLE, "the rig at %s did not answer", path);
    return NULL;
}
