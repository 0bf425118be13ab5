/* The files that make up the pages. */
#ifndef BS_CLIENTS_HTTP_PAGES_H
#define BS_CLIENTS_HTTP_PAGES_H

#include "base/error.h"

#include <event2/http.h>

/* The folder that holds SITE/pages: near this program, or else where it was to be installed. */
char *http_pages_find(const char *site, struct bs_error *error);

/* Replies with the file of that path; or is false, and has not replied. */
bool http_pages_serve(struct evhttp_request *request, const char *folder, const char *site,
                      const char *path);

#endif
