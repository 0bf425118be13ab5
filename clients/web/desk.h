/* Threads that run tasks, each on a connection made with its own token. */
#ifndef BS_CLIENTS_WEB_DESK_H
#define BS_CLIENTS_WEB_DESK_H

#include "clients/web/task.h"

#include <event2/event.h>

struct desk;

/* `finish` is called on the loop's thread, once for each task, and then owns it. */
struct desk *desk_new(struct event_base *base, void (*finish)(void *context, struct task *task),
                      void *context);
/* Cuts analyses short, and finishes every task. */
void desk_free(struct desk *desk);

/* If too many wait in that lane, the task is finished at once, as failed. */
void desk_post(struct desk *desk, enum lane lane, struct task *task);

#endif
