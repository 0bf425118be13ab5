#include "formats/table/vocabulary.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

enum {
    LONGEST_WORD = 24,
    MOST_WORDS = 32,
    LONGEST_PHRASE = 5,
};

struct word {
    char text[LONGEST_WORD + 1];
    bool bracketed, attached; /* to the word before it, as in "d1" or "d_1" */
};

/* Without accents, and with superscripts as digits. Typographers' signs become spaces. */
static char *fold(const char *text)
{
    static const char *const signs[] = {"\u00b7", "\u2212", "\u22c5", "\u2013", "\u2215", "\u2220"};
    utf8proc_uint8_t *bytes = NULL;
    utf8proc_map((const utf8proc_uint8_t *)text, 0, &bytes,
                 UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_STRIPMARK);
    char *folded = bytes ? (char *)bytes : bs_copy_text(text);
    for (size_t i = 0; i < BS_COUNT(signs); i++)
        for (char *at = folded; (at = strstr(at, signs[i]));)
            memset(at, ' ', strlen(signs[i]));
    return folded;
}

/* Letters, digits, other scripts and the percent sign do not mix in a word; 0 is none of them. */
static int kind_of(char byte)
{
    return isalpha((unsigned char)byte)   ? 1
           : isdigit((unsigned char)byte) ? 2
           : byte & 0x80                  ? 3
           : byte == '%'                  ? 4
                                          : 0;
}

/* A quote that has no partner. */
static bool is_inch_mark(const char *text, const char *at)
{
    return *at == '"' && at > text && strchr(text, '"') == strrchr(text, '"') &&
           strchr(")]", at[1 + strspn(at + 1, " ")]);
}

/* In lower case. A word also ends as in "RadiusMm", but not as in "kHz". */
static size_t split(const char *text, struct word *words)
{
    char *folded = fold(text);
    size_t count = 0;
    int depth = 0;
    for (const char *at = folded; *at && count < MOST_WORDS;) {
        if (is_inch_mark(folded, at))
            words[count++] = (struct word){"inch", .bracketed = depth > 0};
        if (!kind_of(*at)) {
            depth += (*at == '(' || *at == '[') - (depth && (*at == ')' || *at == ']'));
            at++;
            continue;
        }
        struct word *word = &words[count++];
        *word = (struct word){.bracketed = depth > 0,
                              .attached = at > folded && (kind_of(at[-1]) || at[-1] == '_')};
        bool more = true;
        for (size_t length = 0; more && length < LONGEST_WORD; at++) {
            word->text[length++] = (char)tolower((unsigned char)*at);
            more = kind_of(*at) == kind_of(at[1]) &&
                   !(length > 1 && islower((unsigned char)*at) && isupper((unsigned char)at[1]));
        }
    }
    free(folded);
    return count;
}

/* The longest phrase that is known. It does not run into a bracket: "z (0)". */
static const struct bs_term *find_phrase(const struct word *words, size_t left, size_t *taken)
{
    char phrase[LONGEST_PHRASE * (LONGEST_WORD + 1)];
    const struct bs_term *found = NULL;
    *taken = 1;
    for (size_t i = 0, used = 0; i < BS_MIN(left, LONGEST_PHRASE); i++) {
        if (words[i].bracketed != words->bracketed)
            break;
        if (i)
            phrase[used++] = '.';
        used = (size_t)(stpcpy(phrase + used, words[i].text) - phrase);
        const struct bs_term *term = bs_term_find(phrase);
        *taken = term ? i + 1 : *taken;
        found = term ? term : found;
    }
    return found;
}

struct reading {
    struct bs_heading heading;
    bool unit_is_in; /* which may be the preposition of "Radius in mm" */
    bool after_number, after_term;
};

static void take_unit(struct reading *reading, const struct bs_term *term, const struct word *word)
{
    struct bs_heading *heading = &reading->heading;
    bool is_in = !strcmp(word->text, "in") && !word->bracketed;
    if (heading->dimension && is_in)
        return;
    heading->measurement |= reading->after_number && !is_in;
    if (heading->dimension && !reading->unit_is_in) {
        heading->strange_unit |= heading->unit != term->symbol;
        return;
    }
    reading->unit_is_in = is_in;
    heading->dimension = term->dimension;
    heading->scale = term->scale;
    heading->unit = term->symbol;
}

/* The first word that names a quantity counts, but "radius error" is an uncertainty. */
static void take_term(struct reading *reading, const struct bs_term *term, const struct word *word)
{
    struct bs_heading *heading = &reading->heading;
    if (term->dimension)
        take_unit(reading, term, word);
    if (term->quantity && strlen(word->text) > 2)
        heading->mentions |= BS_ONLY(term->quantity);
    bool counts = !heading->quantity || term->quantity == BS_UNCERTAINTY;
    if (term->quantity && counts)
        heading->quantity = term->quantity;
    if (term->quantity == BS_RADIUS && word->bracketed &&
        (heading->quantity == BS_IMAGINARY || heading->quantity == BS_PHASE))
        heading->marks |= BS_OF_ADMITTANCE;       /* "Im(R)" is a reflection */
    unsigned origins = BS_ORIGINS | BS_AT_AN_END; /* "from the mouthpiece to the bell" */
    heading->marks |=
        term->marks & ~(counts ? 0U : BS_WEAK) & ~(heading->marks & BS_ORIGINS ? origins : 0);
    heading->measurement |= reading->after_number && term->marks & BS_DECIBELS;
    reading->after_term |= term->quantity || term->marks;
}

/* "Zdata", "absZ", "xmm", "rout". Other pairs, such as "d" and "im", are chance. */
static bool take_compound(struct reading *reading, const struct word *word)
{
    for (size_t cut = 1; word->text[cut]; cut++) {
        char head[LONGEST_WORD + 1] = "";
        const char *tail = word->text + cut;
        memcpy(head, word->text, cut);
        const struct bs_term *first = bs_term_find(head),
                             *second = first ? bs_term_find(tail) : NULL;
        if (!second || first->dimension || !(first->quantity || first->marks))
            continue;
        bool its_unit =
            second->dimension && second->dimension == bs_quantity_dimension(first->quantity);
        bool long_words = cut > 2 && strlen(tail) > 2 && !second->quantity && !second->dimension;
        bool opens = !reading->heading.quantity && !word->bracketed; /* not as in "x (dm)" */
        if ((first->marks | second->marks) & BS_OF_IMPEDANCE ||
            (opens && (its_unit || long_words || second->marks & (BS_OUT | BS_DECIBELS)))) {
            take_term(reading, first, word);
            take_term(reading, second, word);
            reading->heading.marks |= BS_WEAK;
            return true;
        }
    }
    return false;
}

static void take_strange(struct bs_heading *heading, const struct word *word)
{
    size_t used = strlen(heading->strange);
    snprintf(heading->strange + used, sizeof heading->strange - used, "%s%s", used ? " " : "",
             word->text);
    heading->strange_unit |= word->bracketed;
}

enum bs_dimension bs_quantity_dimension(enum bs_quantity quantity)
{
    static const enum bs_dimension others[] = {
        [BS_AREA] = BS_SQUARE_METRES, [BS_FREQUENCY] = BS_HERTZ,   [BS_TIME] = BS_SECONDS,
        [BS_PHASE] = BS_RADIANS,      [BS_REAL] = BS_PA_S_M3,      [BS_IMAGINARY] = BS_PA_S_M3,
        [BS_MAGNITUDE] = BS_PA_S_M3,  [BS_SHAPE] = BS_NO_DIMENSION};
    return quantity && quantity < BS_AREA ? BS_METRES : others[quantity];
}

static enum bs_quantity infer_quantity(const struct bs_heading *heading)
{
    if (heading->marks & BS_DECIBELS)
        return BS_MAGNITUDE;
    switch (heading->dimension) {
    case BS_METRES: /* "z (mm)" is the axis */
        return heading->marks & (BS_OF_IMPEDANCE | BS_START | BS_END) ? BS_DISTANCE
                                                                      : BS_UNKNOWN_QUANTITY;
    case BS_HERTZ:
        return BS_FREQUENCY;
    case BS_SECONDS:
        return BS_TIME;
    case BS_RADIANS:
        return BS_PHASE;
    case BS_PA_S_M3:
    case BS_PASCALS:
        return BS_MAGNITUDE;
    default:
        return heading->marks & (BS_OF_IMPEDANCE | BS_OF_RESPONSE | BS_LINEAR)
                   ? BS_MAGNITUDE
                   : BS_UNKNOWN_QUANTITY;
    }
}

static void settle(struct reading *reading)
{
    struct bs_heading *heading = &reading->heading;
    if (heading->quantity == BS_FREQUENCY && heading->marks & BS_DECIBELS)
        heading->quantity = BS_UNKNOWN_QUANTITY; /* "Frequency response (dB)" */
    heading->inferred = !heading->quantity;
    if (heading->inferred)
        heading->quantity = infer_quantity(heading);
    if (heading->inferred && !(heading->marks & BS_OF_IMPEDANCE))
        heading->marks |= BS_WEAK;
    if (BS_ONLY(heading->quantity) & BS_AXES && heading->marks & BS_ORIGINS)
        heading->quantity = heading->marks & BS_AT_RIM ? BS_POSITION : BS_DISTANCE;
    enum bs_dimension needed = bs_quantity_dimension(heading->quantity);
    if (reading->unit_is_in && needed != BS_METRES && heading->quantity) { /* "Re(Z_in)" */
        heading->dimension = BS_NO_DIMENSION;
        heading->scale = 0;
        heading->unit = "";
    }
    if (heading->marks & BS_ANGULAR && needed == BS_HERTZ &&
        (!heading->dimension || !strcmp(heading->unit, "1/s"))) {
        heading->dimension = BS_HERTZ;
        heading->scale = 0.5 / M_PI;
        heading->unit = bs_unit_symbol(BS_HERTZ, heading->scale);
    }
    bool fits = !needed || !heading->dimension || heading->dimension == needed ||
                (needed == BS_PA_S_M3 && heading->dimension == BS_PASCALS);
    heading->strange_unit |=
        !fits || heading->marks & BS_TRANSFORMED ||
        (heading->marks & (BS_AT_AN_END | BS_ORIGINS)) == BS_AT_AN_END ||
        (needed && needed < BS_RADIANS && heading->marks & (BS_NORMALISED | BS_DECIBELS)) ||
        (heading->marks & BS_DECIBELS && heading->marks & BS_LINEAR);
}

/* "-Im(Z)", "2r", "d/2" and "|Z|^2"; but not a unit's "1/s" or "m**3". */
static bool has_arithmetic(const char *text)
{
    text += strspn(text, " ");
    size_t minus = *text == '-' ? 1 : strncmp(text, "\u2212", 3) ? 0 : 3;
    const char *factored = text + strspn(text, "0123456789* ");
    if ((minus && isalpha((unsigned char)text[minus])) ||
        (isdigit((unsigned char)*text) && tolower((unsigned char)*factored) == 'r' &&
         (!isalpha((unsigned char)factored[1]) || !strncasecmp(factored, "radius", 6))))
        return true;
    for (const char *at = text; *at; at++) {
        if (!isalpha((unsigned char)*at) && *at != '|' && *at != ')')
            continue;
        const char *sign = at + 1 + strspn(at + 1, " ");
        if (((*sign == '/' || *sign == '*') &&
             isdigit((unsigned char)sign[1 + strspn(sign + 1, " ")])) ||
            (strchr("zZ|", *at) && (at[1] == '^' || !strncmp(at + 1, "\u00b2", 2))))
            return true;
    }
    return false;
}

struct bs_heading bs_heading_parse(const char *text)
{
    struct word words[MOST_WORDS];
    struct reading reading = {.heading.unit = ""};
    size_t count = split(text, words), taken = 0;
    for (size_t i = 0; i < count; i += taken) {
        /* "Z_in" is the input impedance, even inside "Re(Z_in)". */
        bool of_z = i && !strcmp(words[i].text, "in") && !strcmp(words[i - 1].text, "z");
        words[i].bracketed &= !(of_z && words[i - 1].bracketed);
        const struct bs_term *term = find_phrase(words + i, count - i, &taken);
        bool number = isdigit((unsigned char)*words[i].text) && taken == 1;
        reading.heading.measurement |= number && reading.after_term && !term;
        if (term)
            take_term(&reading, term, &words[i]);
        else if (!take_compound(&reading, &words[i]))
            take_strange(&reading.heading, &words[i]);
        reading.after_number = number && !words[i].attached && i + 1 < count &&
                               words[i].bracketed == words[i + 1].bracketed;
    }
    if (has_arithmetic(text))
        reading.heading.marks |= BS_TRANSFORMED;
    settle(&reading);
    return reading.heading;
}

bool bs_heading_is_plain(const struct bs_heading *heading)
{
    return !*heading->strange && !heading->strange_unit;
}

bool bs_heading_is_known(const struct bs_heading *heading)
{
    if (heading->marks & BS_DECIBELS) /* a microphone's "90 deg (dB)" too */
        return !heading->measurement || heading->dimension == BS_RADIANS;
    return heading->quantity && heading->quantity < BS_UNCERTAINTY &&
           bs_heading_is_plain(heading) && !heading->measurement;
}

bool bs_heading_is_unit(const char *text)
{
    struct bs_heading heading = bs_heading_parse(text);
    unsigned marks = heading.marks & ~(unsigned)BS_WEAK,
             scales = BS_DECIBELS | BS_LINEAR | BS_NORMALISED;
    return heading.inferred && bs_heading_is_plain(&heading) && !heading.measurement &&
           (marks & scales || (heading.dimension && !marks));
}
