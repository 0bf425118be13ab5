/* JSON as the protocol and the clients write it, and short ways to read it. */
#ifndef BS_PROTO_JSON_H
#define BS_PROTO_JSON_H

#include "base/error.h"

#include <jansson.h>
#include <stdint.h>

/* One line of ASCII in which '#' is escaped: instrument libraries take it for the start of data. */
char *bs_json_dump(const json_t *value);

/* A string from any bytes: if they are not UTF-8, those past ASCII become '?'. */
json_t *bs_json_string(const char *text);
/* A figure rounded to `places` decimals; null for NaN. */
json_t *bs_json_rounded(double value, int places);

/* An object's member, or the fallback where it is absent or of another type. */
const char *bs_json_text(const json_t *object, const char *key, const char *fallback);
double bs_json_number(const json_t *object, const char *key, double fallback);
int64_t bs_json_integer(const json_t *object, const char *key, int64_t fallback);
bool bs_json_flag(const json_t *object, const char *key);
/* Whether that member is this text; an absent one counts as empty. */
bool bs_json_is(const json_t *object, const char *key, const char *text);

/* An error as {"code", "message"}, and back. */
json_t *bs_json_from_error(const struct bs_error *error);
void bs_json_to_error(const json_t *object, struct bs_error *error);

#endif
