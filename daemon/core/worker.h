/* A thread that runs tasks one after another, in the order given. */
#ifndef BORESCAND_WORKER_H
#define BORESCAND_WORKER_H

#include <pthread.h>
#include <stdbool.h>

struct worker;

struct worker *worker_new(const char *name);
/* Finishes the tasks that are waiting first. */
void worker_free(struct worker *worker);

void worker_post(struct worker *worker, void (*task)(void *), void *argument);
/* Returns once no task is waiting or running. */
void worker_drain(struct worker *worker);
bool worker_is_idle(struct worker *worker);

/* Starts a named thread that leaves signals to the main one; ends the program if it cannot. */
pthread_t thread_start(const char *name, void *(*body)(void *), void *argument);

#endif
