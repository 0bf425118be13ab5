#include "proto/request.h"

#include "base/memory.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

struct cursor {
    const char *line, *at, *end;
};

static bool is_space(char byte)
{
    return byte == ' ' || byte == '\t';
}

static bool skip_spaces(struct cursor *cursor)
{
    while (cursor->at < cursor->end && is_space(*cursor->at))
        cursor->at++;
    return cursor->at < cursor->end;
}

/* Reads printable ASCII up to a space or `stop`. A '#' could not be echoed. */
static bool read_word(struct cursor *cursor, char stop, const char *what, char *word,
                      struct bs_error *error)
{
    const char *start = cursor->at;
    for (; cursor->at < cursor->end && !is_space(*cursor->at) && *cursor->at != stop;
         cursor->at++) {
        unsigned char byte = (unsigned char)*cursor->at;
        if (byte < '!' || byte > '~' || byte == '#')
            return bs_fail(error, BS_USAGE, "column %td: byte 0x%02x cannot be part of a %s",
                           cursor->at - cursor->line + 1, byte, what);
    }
    size_t length = (size_t)(cursor->at - start);
    if (length > BS_MOST_WORD_BYTES)
        return bs_fail(error, BS_USAGE, "a %s has at most %d bytes", what, BS_MOST_WORD_BYTES);
    memcpy(word, start, length);
    word[length] = '\0';
    return true;
}

static json_t *read_value(struct cursor *cursor, const char *key, struct bs_error *error)
{
    const char *start = cursor->at;
    if (start < cursor->end && *start == '"') {
        json_error_t cause;
        json_t *value = json_loadb(start, (size_t)(cursor->end - start),
                                   JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, &cause);
        cursor->at += value ? cause.position : 0;
        if (value && (cursor->at == cursor->end || is_space(*cursor->at)))
            return value;
        bs_error_set(error, BS_USAGE, "%s: not a JSON string: %s", key,
                     value ? "text follows its closing quote" : cause.text);
        json_decref(value);
        return NULL;
    }
    while (cursor->at < cursor->end && !is_space(*cursor->at))
        cursor->at++;
    size_t length = (size_t)(cursor->at - start);
    json_t *value = memchr(start, '\0', length) ? NULL : json_stringn(start, length);
    if (!value)
        bs_error_set(error, BS_USAGE, "%s: the value is not UTF-8 text", key);
    return value;
}

bool bs_request_parse(const char *line, size_t length, struct bs_request *request,
                      struct bs_error *error)
{
    *request = (struct bs_request){.arguments = json_object()};
    struct cursor cursor = {line, line, line + length};
    if (skip_spaces(&cursor) && *cursor.at == '@' &&
        !read_word(&cursor, ' ', "tag", request->tag, error))
        return false;
    if (length > BS_MOST_LINE_BYTES)
        return bs_fail(error, BS_RANGE, "a line has at most %d bytes", BS_MOST_LINE_BYTES);
    if (!skip_spaces(&cursor))
        return bs_fail(error, BS_USAGE, "the line has no verb; try help");
    if (!read_word(&cursor, ' ', "verb", request->verb, error))
        return false;

    while (skip_spaces(&cursor)) {
        char key[BS_MOST_WORD_BYTES + 1];
        if (!read_word(&cursor, '=', "key", key, error))
            return false;
        if (cursor.at == cursor.end || *cursor.at++ != '=' || !*key)
            return bs_fail(error, BS_USAGE, "'%s' is not key=value", key);
        if (json_object_get(request->arguments, key))
            return bs_fail(error, BS_USAGE, "%s: given twice", key);
        json_t *value = read_value(&cursor, key, error);
        if (!value)
            return false;
        json_object_set_new(request->arguments, key, value);
    }
    return true;
}

char *bs_request_format(const char *verb, json_t *arguments, struct bs_error *error)
{
    char *line = bs_copy_text(verb);
    const char *key;
    json_t *value;
    json_object_foreach (arguments, key, value) {
        if (json_is_null(value))
            continue;
        char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        char *longer = text ? bs_format("%s %s=%s", line, key, text) : NULL;
        free(text);
        free(line);
        line = longer;
        if (!line || strlen(line) > BS_MOST_LINE_BYTES) {
            bs_error_set(error, BS_USAGE, "%s: %s", key,
                         line ? "too long for a request" : "the value is not UTF-8 text");
            free(line);
            return NULL;
        }
    }
    return line;
}

bool bs_request_is_http(const char *line, size_t length)
{
    static const char *const openings[] = {"GET ",    "POST ",    "PUT ",   "HEAD ",
                                           "DELETE ", "OPTIONS ", "PATCH ", "CONNECT ",
                                           "TRACE ",  "PRI ",     "Host:"};
    for (size_t i = 0; i < BS_COUNT(openings); i++)
        if (length >= strlen(openings[i]) && !strncasecmp(line, openings[i], strlen(openings[i])))
            return true;
    const char *version = memmem(line, length, " HTTP/", strlen(" HTTP/"));
    return version && (size_t)(line + length - version) == strlen(" HTTP/1.1") &&
           !memchr(version, '"', strlen(" HTTP/1.1"));
}
