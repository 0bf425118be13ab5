/* Named, typed and bounded values: the same tables check the configuration and the requests,
 * and make the protocol's help. Every error begins with the field's name. */
#ifndef BORESCAND_FIELDS_H
#define BORESCAND_FIELDS_H

#include "base/error.h"

#include <jansson.h>

enum field_type {
    FIELD_TEXT, /* `least` to `most` bytes */
    FIELD_NUMBER,
    FIELD_INTEGER,
    FIELD_FLAG,
    FIELD_CHOICE,
    FIELD_GROUP, /* only in the configuration, as is */
    FIELD_LIST,  /* of `least` to `most` groups */
};

/* A table ends with a zeroed field. */
struct field {
    const char *name;
    enum field_type type;
    double least, most;
    bool required;
    const char *choices; /* "one|other" */
    const struct field *members;
};

#define FIELD_ID(field_name) .name = (field_name), .type = FIELD_INTEGER, .least = 1, .most = 1e15

const struct field *field_find(const struct field *table, const char *name);

/* Both return the value in the field's own type, or NULL. The second releases `value`. */
json_t *field_from_text(const struct field *field, const char *text, struct bs_error *error);
json_t *field_from_value(const struct field *field, json_t *value, struct bs_error *error);

bool fields_check_required(const struct field *table, const json_t *values, struct bs_error *error);

/* A new object with those of `values` that the table names. */
json_t *fields_pick(const struct field *table, const json_t *values);

json_t *field_describe(const struct field *field);

#endif
