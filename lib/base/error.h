/* A function that can fail returns false or NULL, and fills an error that a person can act on. */
#ifndef BS_BASE_ERROR_H
#define BS_BASE_ERROR_H

#include <stdbool.h>

#define BS_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum bs_code {
    BS_OK,
    BS_USAGE,       /* the request is malformed */
    BS_RANGE,       /* a value is past a stated limit */
    BS_NOT_FOUND,   /* no such file, scan, take or job */
    BS_CONFLICT,    /* the request contradicts what is stored or running */
    BS_BUSY,        /* a queue or a lock is taken: try later */
    BS_UNAVAILABLE, /* the daemon, JACK, a port or the stage is missing */
    BS_BAD_DATA,    /* a file's content is wrong */
    BS_BAD_TAKE,    /* the measurement ran and cannot be trusted */
    BS_IO,          /* the system refused a read or a write */
    BS_CANCELLED,
    BS_DENIED, /* no token, a wrong one, or one of a lesser role */
};

struct bs_error {
    enum bs_code code;
    char message[768];
};

void bs_error_set(struct bs_error *error, enum bs_code code, const char *format, ...) BS_PRINTF(3);

/* Sets the error and is false, so that `return bs_fail(...)` ends a function. */
#define bs_fail(...) (bs_error_set(__VA_ARGS__), false)

/* Puts "CONTEXT: " before the message. */
void bs_error_prefix(struct bs_error *error, const char *format, ...) BS_PRINTF(2);

/* The code's word in the protocol and in JSON, and back; an unknown word reads as BS_IO. */
const char *bs_code_name(enum bs_code code);
enum bs_code bs_code_from_name(const char *name);

#endif
