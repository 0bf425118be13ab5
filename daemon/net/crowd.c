/* Limits on all connections together, so that careless or hostile ones cost the others nothing. */
#include "daemon/net/connection.h"

#include "base/clock.h"

enum {
    /* Of each kind, so that the LAN can never fill the local socket's places. */
    MOST_CONNECTIONS = 256,
    MOST_UNREAD_BYTES = 16 << 20,
};

static const double most_tokenless_s = 30, least_idle_to_yield_s = 10;

static bool is_tokenless(const struct connection *connection)
{
    return connection->session.role == ROLE_NONE;
}

static double idle_s(const struct connection *connection, double now_s)
{
    bool busy = connection->call || connection->session.watching;
    return busy ? 0 : now_s - connection->answered_s;
}

/* Until something is sent to it, a watcher that has left looks like nc, which has only finished
 * asking. In a quiet lab they would pile up. */
static bool may_have_left(const struct connection *connection)
{
    return connection->input_ended && !connection->call && connection->session.watching;
}

/* The oldest one with no token gives way, or else such a watcher, or else the one that has been
 * idle longest. */
bool crowd_make_room(struct server *server, bool remote)
{
    struct connection *each, *tokenless = NULL, *gone = NULL, *idlest = NULL;
    double now_s = bs_now_s(), longest_s = least_idle_to_yield_s;
    size_t count = 0;
    LIST_FOREACH (each, &server->connections, link) { /* newest first */
        if (each->remote != remote || !each->stream)
            continue;
        count++;
        if (is_tokenless(each))
            tokenless = each;
        if (may_have_left(each))
            gone = each;
        if (remote && idle_s(each, now_s) > longest_s) {
            longest_s = idle_s(each, now_s);
            idlest = each;
        }
    }
    struct connection *leaving = tokenless ? tokenless : gone ? gone : idlest;
    if (count >= MOST_CONNECTIONS && leaving)
        connection_drop(leaving);
    return count < MOST_CONNECTIONS || leaving;
}

void crowd_drop_idle(struct server *server)
{
    double now_s = bs_now_s();
    struct connection *next = NULL;
    for (struct connection *each = LIST_FIRST(&server->connections); each; each = next) {
        next = LIST_NEXT(each, link);
        if (each->remote && (is_tokenless(each) ? now_s - each->opened_s > most_tokenless_s
                                                : idle_s(each, now_s) > server->lab->config.idle_s))
            connection_drop(each);
    }
}

void crowd_drop_slow(struct server *server, const struct connection *spared)
{
    struct connection *each, *slowest = NULL;
    size_t total_bytes = 0;
    LIST_FOREACH (each, &server->connections, link) {
        size_t bytes = each->stream ? connection_unread_bytes(each) : 0;
        total_bytes += bytes;
        if (bytes && each != spared && (!slowest || each->answered_s < slowest->answered_s))
            slowest = each;
    }
    if (total_bytes > MOST_UNREAD_BYTES && slowest)
        connection_drop(slowest);
}
