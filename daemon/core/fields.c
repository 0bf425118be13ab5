#include "daemon/core/fields.h"

#include "base/number.h"
#include "proto/json.h"

#include <math.h>
#include <string.h>

static const char *const type_names[] = {
    [FIELD_TEXT] = "text",          [FIELD_NUMBER] = "number", [FIELD_INTEGER] = "whole number",
    [FIELD_FLAG] = "true or false", [FIELD_CHOICE] = "choice",
};

const struct field *field_find(const struct field *table, const char *name)
{
    for (; table && table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}

static bool is_choice(const char *choices, const char *text)
{
    for (size_t length = 0;; choices += length + 1) {
        length = strcspn(choices, "|");
        if (length == strlen(text) && strncmp(choices, text, length) == 0)
            return true;
        if (!choices[length])
            return false;
    }
}

static bool check_value(const struct field *field, const json_t *value, struct bs_error *error)
{
    const char *name = field->name, *text = json_string_value(value);
    double number = json_number_value(value);
    if (field->type == FIELD_FLAG)
        return json_is_boolean(value) ||
               bs_fail(error, BS_USAGE, "%s: must be true or false", name);
    if (field->type == FIELD_CHOICE)
        return (text && is_choice(field->choices, text)) ||
               bs_fail(error, BS_USAGE, "%s: must be one of %s%s%.60s", name, field->choices,
                       text ? ", not " : "", text ? text : "");
    if (field->type == FIELD_TEXT) {
        if (!text)
            return bs_fail(error, BS_USAGE, "%s: must be UTF-8 text in double quotes", name);
        double bytes = (double)strlen(text);
        return (bytes >= field->least && bytes <= field->most) ||
               bs_fail(error, BS_RANGE, "%s: must have %g to %g bytes, not %g", name, field->least,
                       field->most, bytes);
    }
    if (!json_is_number(value) || (field->type == FIELD_INTEGER && number != floor(number)))
        return bs_fail(error, BS_USAGE, "%s: must be a %s%s%.60s", name, type_names[field->type],
                       text ? ", not the text " : "", text ? text : "");
    return (number >= field->least && number <= field->most) ||
           bs_fail(error, BS_RANGE, "%s: %.10g is outside %.10g to %.10g", name, number,
                   field->least, field->most);
}

json_t *field_from_value(const struct field *field, json_t *value, struct bs_error *error)
{
    json_t *typed = NULL;
    if (check_value(field, value, error))
        typed = field->type == FIELD_NUMBER    ? json_real(json_number_value(value))
                : field->type == FIELD_INTEGER ? json_integer((json_int_t)json_number_value(value))
                                               : json_incref(value);
    json_decref(value);
    return typed;
}

json_t *field_from_text(const struct field *field, const char *text, struct bs_error *error)
{
    double number = 0;
    bool numeric = field->type == FIELD_NUMBER || field->type == FIELD_INTEGER;
    if (numeric && bs_parse_number(text, &number))
        return field_from_value(field, json_real(number), error);
    if (field->type == FIELD_FLAG && is_choice("true|false|1|0", text))
        return json_boolean(is_choice("true|1", text));
    return field_from_value(field, json_string(text), error);
}

bool fields_check_required(const struct field *table, const json_t *values, struct bs_error *error)
{
    for (; table && table->name; table++)
        if (table->required && !json_object_get(values, table->name))
            return bs_fail(error, BS_USAGE, "%s: missing", table->name);
    return true;
}

json_t *fields_pick(const struct field *table, const json_t *values)
{
    json_t *picked = json_object();
    for (; table->name; table++)
        if (json_object_get(values, table->name))
            json_object_set_new(picked, table->name,
                                json_deep_copy(json_object_get(values, table->name)));
    return picked;
}

json_t *field_describe(const struct field *field)
{
    json_t *description =
        json_pack("{ss ss sb ss*}", "name", field->name, "type", type_names[field->type],
                  "required", field->required, "choices", field->choices);
    if (field->least < field->most) {
        json_object_set_new(description, "least", json_real(field->least));
        json_object_set_new(description, "most", json_real(field->most));
    }
    return description;
}
