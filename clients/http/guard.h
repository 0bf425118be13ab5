/* Keeps other sites, open in the same browser, away from this one. */
#ifndef BS_CLIENTS_HTTP_GUARD_H
#define BS_CLIENTS_HTTP_GUARD_H

#include "base/error.h"

#include <event2/http.h>
#include <jansson.h>

/* The content security policy and its kin. */
void http_guard_add_headers(struct evhttp_request *request);

/* Checks Host and Origin. `names` is an array of further host names, or NULL. Another site may
 * link to a page, but not to what is `private`. */
bool http_guard_admit(struct evhttp_request *request, const json_t *names, bool loopback,
                      bool private, struct bs_error *error);

/* For an address in figures. */
bool http_guard_is_loopback(const char *address);

#endif
