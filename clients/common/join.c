#include "clients/common/join.h"

#include "base/clock.h"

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
    jack_client_t *client = NULL;
    /* jackd2 can refuse a client while another is joining. */
    for (int tries = 0; !client && tries < 3; tries++) {
        bs_sleep_s(0.1 * tries);
        client = jack_client_open(name, JackNoStartServer | (server ? JackServerName : 0), &status,
                                  server);
    }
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
