/* The local socket and its connections, on the main thread's event loop. */
#ifndef BORESCAND_NET_SERVER_H
#define BORESCAND_NET_SERVER_H

#include "daemon/lab.h"

#include <event2/event.h>
#include <sys/queue.h>

struct server {
    struct lab *lab;
    struct event_base *base;
    struct evconnlistener *listener;
    struct event *news;   /* made active, from any thread, by each of the lab's events */
    struct worker *query; /* runs the requests that may wait for the disk */
    LIST_HEAD(, connection) connections;
    size_t connection_count;
};

/* Takes over a socket that a dead daemon left, and refuses one that a live one holds. */
struct server *server_new(struct lab *lab, struct event_base *base, struct bs_error *error);
void server_free(struct server *server);

/* connection.c, for server.c */
void connection_open(struct server *server, int descriptor);
void connections_tell_news(struct server *server);
/* Only once the query thread has ended. */
void connections_free(struct server *server);

#endif
