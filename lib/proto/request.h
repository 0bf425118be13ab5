/* A request's line: [@tag] verb key=value ..., each value bare or a JSON string. */
#ifndef BS_PROTO_REQUEST_H
#define BS_PROTO_REQUEST_H

#include "base/error.h"

#include <jansson.h>

enum {
    BS_PROTOCOL_VERSION = 1,
    BS_MOST_LINE_BYTES = 8192, /* without the line's ending */
    BS_MOST_BLOCK_BYTES = 1 << 20,
    BS_MOST_UPLOAD_BYTES = 1 << 30,
    BS_MOST_WORD_BYTES = 64, /* a tag, a verb or a key */
};

struct bs_request {
    char tag[BS_MOST_WORD_BYTES + 1]; /* with its '@'; empty if there is none */
    char verb[BS_MOST_WORD_BYTES + 1];
    json_t *arguments; /* all strings */
};

/* The tag is set even when the rest is wrong. Release `arguments` in either case. */
bool bs_request_parse(const char *line, size_t length, struct bs_request *request,
                      struct bs_error *error);

/* The line, with no ending, for an object of strings, numbers and booleans; nulls are left out. */
char *bs_request_format(const char *verb, json_t *arguments, struct bs_error *error);

/* A browser can be tricked into sending its requests to any socket. */
bool bs_request_is_http(const char *line, size_t length);

#endif
