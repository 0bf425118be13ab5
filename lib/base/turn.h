/* Lets one user's processes take turns at something, with no file to clean up after a crash. */
#ifndef BS_BASE_TURN_H
#define BS_BASE_TURN_H

/* Waits until nobody else has the turn called `name`. Gives -1 when the patience has run out. */
int bs_turn_begin(const char *name, double patience_s);
void bs_turn_end(int turn);

/* Hold this around jack_client_open. While a client joins, jackd2 calls it back on a socket named
 * after the client but not the server, so namesakes that join two servers at once get crossed. */
int bs_turn_begin_joining(const char *client_name);

#endif
