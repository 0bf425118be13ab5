/* Reading the configuration again, on the main thread. Other threads read it with no lock, so a
 * new one waits for a moment when no job and no request is under way. */
#ifndef BORESCAND_SERVICE_RELOAD_H
#define BORESCAND_SERVICE_RELOAD_H

#include "daemon/net/server.h"

struct reload;

struct reload *reload_new(struct server *server, const char *path);
void reload_free(struct reload *reload);

/* If the file is wrong, says so and keeps the configuration in force. */
void reload_request(struct reload *reload);

#endif
