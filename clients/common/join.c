#include "clients/common/join.h"

#include "base/turn.h"

#include <stdlib.h>
#include <string.h>

static void ignore_message(const char *message)
{
    (void)message;
}

jack_client_t *join_jack(const char *name, const char *server, struct bs_error *error)
{
    if (!*name || strchr(name, ':') || strlen(name) + 1 >= (size_t)jack_client_name_size()) {
        bs_error_set(error, BS_USAGE, "--name: '%s' cannot name a JACK client", name);
        return NULL;
    }
    if (!server)
        server = getenv("JACK_DEFAULT_SERVER");
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    /* JackUseExactName would hide a taken name behind a general failure. */
    jack_status_t status = 0;
    int turn = bs_turn_begin_joining(name);
    jack_client_t *client =
        jack_client_open(name, JackNoStartServer | (server ? JackServerName : 0), &status, server);
    bs_turn_end(turn);
    if (!client) {
        bs_error_set(error, BS_UNAVAILABLE, "cannot reach the JACK server '%s'; is it running?",
                     server ? server : "default");
        return NULL;
    }
    if (status & JackNameNotUnique) {
        jack_client_close(client);
        bs_error_set(error, BS_CONFLICT, "JACK already has a client '%s'; give another --name",
                     name);
        return NULL;
    }
    return client;
}
