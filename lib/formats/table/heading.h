/* What a column's heading says that it holds: "Inner diameter (mm)", "Re(Z/Zc)", "phase_deg".
 * Every reader of tables asks here, and vocabulary.c has all the words. */
#ifndef BS_FORMATS_TABLE_HEADING_H
#define BS_FORMATS_TABLE_HEADING_H

#include <stdbool.h>
#include <stddef.h>

/* Where a table has several that would serve, the earlier is taken. */
enum bs_quantity {
    BS_UNKNOWN_QUANTITY,
    BS_DISTANCE, /* from the mouthpiece */
    BS_LENGTH,
    BS_POSITION, /* from the bell's rim */
    BS_RADIUS,
    BS_DIAMETER,
    BS_CHIMNEY,
    BS_RECONNECTION,
    BS_AREA,
    BS_FREQUENCY,
    BS_TIME,
    BS_PHASE,
    BS_REAL,
    BS_IMAGINARY,
    BS_MAGNITUDE,
    BS_UNCERTAINTY,
    BS_FILE,
    BS_LABEL,
    BS_VARIETY,
    BS_SHAPE,
};

#define BS_ONLY(quantity) (1U << (quantity))
#define BS_AXES (BS_ONLY(BS_DISTANCE) | BS_ONLY(BS_LENGTH) | BS_ONLY(BS_POSITION))

/* What the other words of a heading add. */
enum bs_mark {
    BS_OF_IMPEDANCE = 1 << 0,
    BS_OF_RESPONSE = 1 << 1,   /* a level, a gain or a pressure */
    BS_OF_ADMITTANCE = 1 << 2, /* or of a reflection, or another kind of impedance */
    BS_OF_HOLE = 1 << 3,
    BS_OF_SECTION = 1 << 4,
    BS_NORMALISED = 1 << 5,
    BS_DECIBELS = 1 << 6,
    BS_LINEAR = 1 << 7,
    BS_CORRECTION = 1 << 8,
    BS_ANGULAR = 1 << 9,
    BS_AT_RIM = 1 << 10,
    BS_AT_ENTRANCE = 1 << 11,
    BS_DEPTH = 1 << 12,
    BS_OUTER = 1 << 13,
    /* The ends of a section, in their order: r0 and r1, d1 and d2, d_in and d_out. */
    BS_START = 1 << 14,
    BS_NUMBER_ONE = 1 << 15,
    BS_END = 1 << 16,
    BS_OUT = 1 << 17,
    BS_TRANSFORMED = 1 << 18, /* in a way that no reader follows */
    BS_WEAK = 1 << 19,        /* the word has other meanings, so a plainer heading comes first */
    BS_AT_AN_END = 1 << 20,   /* of the instrument, but it does not say which */
};

#define BS_ORIGINS (BS_AT_RIM | BS_AT_ENTRANCE)
#define BS_ENDS (BS_START | BS_NUMBER_ONE | BS_END | BS_OUT)

enum bs_dimension {
    BS_NO_DIMENSION,
    BS_METRES,
    BS_SQUARE_METRES,
    BS_HERTZ,
    BS_SECONDS,
    BS_RADIANS,
    BS_PA_S_M3,
    BS_PA_S_M, /* a specific impedance, which no reader takes */
    BS_PASCALS,
    BS_KG_M2,
    BS_CENTS,
    BS_SHARE,
};

struct bs_heading {
    enum bs_quantity quantity;
    bool inferred;     /* from its unit or its marks: no word names the quantity */
    unsigned mentions; /* BS_ONLY() each quantity that is spelled out */
    unsigned marks;
    enum bs_dimension dimension;
    double scale;      /* to that dimension's unit; 0 if no unit is named */
    const char *unit;  /* which a cell may repeat; never NULL */
    char strange[48];  /* the words that are not known */
    bool strange_unit; /* one of them is in brackets, or the unit does not fit */
    bool measurement;  /* "diameter 12 mm" is a remark, and heads no column */
    /* In a table: */
    bool present;
    size_t column;
    size_t rival; /* one past another column that would serve as well; or 0 */
};

struct bs_heading bs_heading_parse(const char *text);
/* It has no word or unit that is not known. */
bool bs_heading_is_plain(const struct bs_heading *heading);
/* It names a quantity plainly enough to show that its line is a header. */
bool bs_heading_is_known(const struct bs_heading *heading);
/* The text is a unit and nothing else: "mm", "[Pa s/m3]", "dB". */
bool bs_heading_is_unit(const char *text);
enum bs_dimension bs_quantity_dimension(enum bs_quantity quantity);

/* Metres in m, cm, mm or in, however it is spelled; 0 for any other text. */
double bs_length_unit_m(const char *text);
/* The symbol of a unit that the vocabulary has. */
const char *bs_unit_symbol(enum bs_dimension dimension, double scale);

#endif
