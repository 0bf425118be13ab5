/* The most recent things that happened, numbered, for `events` and `watch`. Any thread may use it.
 */
#ifndef BORESCAND_EVENTS_H
#define BORESCAND_EVENTS_H

#include <jansson.h>
#include <stdint.h>

struct events;

/* The first event gets the number after `last_id`. */
struct events *events_new(int64_t last_id);
void events_free(struct events *events);

/* `wake` is called, on the emitting thread, after each event; NULL for no one. */
void events_set_listener(struct events *events, void (*wake)(void *), void *argument);

/* Adds `id` and `event` to the object, and releases it. */
void events_emit(struct events *events, const char *kind, json_t *details);

int64_t events_last_id(struct events *events);

/* {"events": a page of those after `after_id`, "last": the number to ask after next,
 *  "missed": whether some between are no longer held} */
json_t *events_after(struct events *events, int64_t after_id);

#endif
