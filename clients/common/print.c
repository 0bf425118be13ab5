#include "clients/common/print.h"

#include "base/log.h"
#include "base/memory.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_COLUMNS = 16,
    WIDEST_COLUMN = 40, /* a longer cell pushes its own row aside, and no other */
};

static void write_scalar(FILE *stream, const json_t *value)
{
    if (json_is_string(value))
        fputs(json_string_value(value), stream);
    else if (json_is_number(value))
        fprintf(stream, "%.12g", json_number_value(value));
    else
        fputs(json_is_true(value) ? "yes" : json_is_false(value) ? "no" : "-", stream);
}

static void write_list(FILE *stream, const json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? ", " : "", stream);
        write_scalar(stream, json_array_get(value, i));
    }
    if (!json_is_array(value))
        write_scalar(stream, value);
}

static char *text_of(json_t *value)
{
    char *text = NULL;
    size_t length = 0;
    FILE *stream = bs_allocated(open_memstream(&text, &length));
    const char *key;
    json_t *member;
    json_object_foreach (value, key, member) {
        fprintf(stream, "%s%s=", ftell(stream) ? " " : "", key);
        write_list(stream, member);
    }
    if (!json_is_object(value))
        write_list(stream, value);
    fclose(stream);
    return text;
}

static int characters_in(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static bool is_set(const json_t *value)
{
    return value && !json_is_null(value) && !(json_is_array(value) && !json_array_size(value)) &&
           !(json_is_object(value) && !json_object_size(value));
}

struct column {
    const char *key;
    int width;
    bool numeric;
};

/* With no row, the headings. */
static void print_row(const struct cli *cli, const json_t *row, const struct column *columns,
                      size_t count)
{
    char *line = NULL;
    size_t length = 0;
    FILE *stream = bs_allocated(open_memstream(&line, &length));
    for (size_t i = 0; i < count; i++) {
        char *cell =
            row ? text_of(json_object_get(row, columns[i].key)) : bs_copy_text(columns[i].key);
        int padding = BS_MAX(columns[i].width - characters_in(cell), 0);
        fprintf(stream, "%s%*s%s%*s", i ? "  " : "", columns[i].numeric ? padding : 0, "", cell,
                columns[i].numeric || i + 1 == count ? 0 : padding, "");
        free(cell);
    }
    fclose(stream);
    cli_say(cli, "%s", line);
    free(line);
}

void print_table(const struct cli *cli, const json_t *rows, const char *const *keys)
{
    struct column columns[MOST_COLUMNS];
    size_t count = 0;
    for (; *keys && count < MOST_COLUMNS; keys++) {
        struct column column = {.key = *keys};
        for (size_t i = 0; i < json_array_size(rows); i++) {
            json_t *value = json_object_get(json_array_get(rows, i), *keys);
            if (!is_set(value))
                continue;
            char *cell = text_of(value);
            int width = BS_MAX(characters_in(cell), characters_in(*keys));
            column.width = BS_MAX(column.width, BS_MIN(width, WIDEST_COLUMN));
            column.numeric = json_is_number(value);
            free(cell);
        }
        if (column.width)
            columns[count++] = column;
    }
    if (count)
        print_row(cli, NULL, columns, count);
    for (size_t i = 0; count && i < json_array_size(rows); i++)
        print_row(cli, json_array_get(rows, i), columns, count);
}

static bool is_flat(json_t *value)
{
    const char *key;
    json_t *member;
    json_object_foreach (value, key, member)
        if (json_is_object(member))
            return false;
    return !json_is_object(json_array_get(value, 0));
}

void print_members(const struct cli *cli, json_t *object)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        if (!is_set(value) || !is_flat(value))
            continue;
        char *text = text_of(value);
        cli_say(cli, "%-18s %s", key, text);
        free(text);
    }
}

json_t *print_distortion_above_noise(const json_t *harmonic, size_t index)
{
    const double margin_db = 6;
    json_t *level = json_array_get(json_object_get(harmonic, "source_db"), index);
    const json_t *noise = json_array_get(json_object_get(harmonic, "floor_db"), index);
    return json_number_value(level) > json_number_value(noise) + margin_db ? level : NULL;
}

void print_warnings(const json_t *object)
{
    const json_t *warnings = json_object_get(object, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        bs_warn("%s", json_string_value(json_array_get(warnings, i)));
}
