/* Private to this folder: one client, and the limits on all of them together. */
#ifndef BORESCAND_NET_CONNECTION_H
#define BORESCAND_NET_CONNECTION_H

#include "daemon/commands/call.h"
#include "daemon/net/server.h"

struct connection {
    struct server *server;
    struct bufferevent *stream; /* NULL once dropped while a request was on the query thread */
    struct session session;
    struct call *call;   /* the request under way */
    bool on_query;       /* that thread has the call and the session */
    struct event *again; /* the query thread is done, or the wait is over */
    bool skipping;       /* the rest of a line that was too long */
    bool input_ended;
    bool remote;
    double opened_s, answered_s; /* by bs_now_s */
    LIST_ENTRY(connection) link;
};

/* connection.c. `peer` is the address or the local user. */
void connection_open(struct server *server, int descriptor, bool remote, const char *peer);
void connection_drop(struct connection *connection);
size_t connection_unread_bytes(const struct connection *connection);
void connections_tell_news(struct server *server);
/* Only once the query thread has ended. */
void connections_free(struct server *server);

/* crowd.c. Each may drop connections. */
bool crowd_make_room(struct server *server, bool remote);
void crowd_drop_idle(struct server *server);
/* Bounds the replies that wait to be read, at the cost of any but `spared`. */
void crowd_drop_slow(struct server *server, const struct connection *spared);

#endif
