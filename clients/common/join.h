/* Joining a running JACK server, for the verbs that are its clients. */
#ifndef BS_CLIENTS_JOIN_H
#define BS_CLIENTS_JOIN_H

#include "base/error.h"

#include <jack/jack.h>

/* Under exactly the name that --name gave. A NULL `server` is JACK's default. The client is not yet
 * active, and libjack's own messages are silenced. */
jack_client_t *join_jack(const char *name, const char *server, struct bs_error *error);

#endif
