/* What a service manager is told, by the protocol of sd_notify(3). Without one, nothing. */
#ifndef BORESCAND_SERVICE_NOTIFY_H
#define BORESCAND_SERVICE_NOTIFY_H

#include <event2/event.h>

/* Takes the manager's variables out of the environment. Call it before any thread starts. */
void notify_begin(void);
/* Such as "READY=1". */
void notify_send(const char *state);

/* Signs of life from that loop, for as long as it turns. NULL if none are asked for. */
struct event *notify_start_watchdog(struct event_base *base);

#endif
