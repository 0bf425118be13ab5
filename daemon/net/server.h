/* The sockets and their connections, on the main thread's event loop. */
#ifndef BORESCAND_NET_SERVER_H
#define BORESCAND_NET_SERVER_H

#include "daemon/core/lab.h"

#include <event2/event.h>
#include <sys/queue.h>

struct server {
    struct lab *lab;
    struct event_base *base;
    struct evconnlistener *listeners[8]; /* the local one, and those of listen.tcp */
    size_t listener_count;
    struct event *tick;
    struct event *news;   /* made active, from any thread, by each of the lab's events */
    struct worker *query; /* runs the requests that may wait for the disk */
    LIST_HEAD(, connection) connections;
};

/* Takes over a socket that a dead daemon left, and refuses one that a live one holds. */
struct server *server_new(struct lab *lab, struct event_base *base, struct bs_error *error);
void server_free(struct server *server);

#endif
