#include "formats/table/vocabulary.h"

#include "base/memory.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#define NAME(words, name, its_marks)                                                               \
    {                                                                                              \
        words, .quantity = (name), .marks = (its_marks)                                            \
    }
#define MARK(words, mark) NAME(words, BS_UNKNOWN_QUANTITY, mark)
#define UNIT(words, kind, size, sign)                                                              \
    {                                                                                              \
        words, .dimension = (kind), .scale = (size), .symbol = (sign)                              \
    }
#define OHMS(k)                                                                                    \
    k "pa.s.m.3 " k "pas.m.3 " k "pa.s.per.m.3 " k "pa.m.3.s " k "pa.m.3.s.1 " k "pa.s " k         \
      "pas " k "ohm " k "ohms"

static const struct bs_term terms[] = {
    NAME("x distance distances dist abscissa abscisse abstand distancia distanza", BS_DISTANCE, 0),
    NAME("length lengths len lange laenge longueur", BS_LENGTH, 0),
    NAME("l dx", BS_LENGTH, BS_WEAK),
    NAME("position positions pos", BS_POSITION, 0),
    NAME("location", BS_POSITION, BS_WEAK),
    NAME("depth depths", BS_POSITION, BS_DEPTH),
    NAME("r radius radii radiuses rayon raggio innenradius", BS_RADIUS, 0),
    NAME("d dia diam diameter diameters diametre diametres diametro diametros durchmesser "
         "innendurchmesser \u00f8 \u00d8 \u2300 \u2205",
         BS_DIAMETER, 0),
    NAME("id i.d", BS_DIAMETER, BS_WEAK),
    NAME("od o.d aussendurchmesser", BS_DIAMETER, BS_OUTER),
    NAME("hole.size", BS_DIAMETER, BS_OF_HOLE),
    NAME("chimney", BS_CHIMNEY, 0),
    NAME("height wall thickness", BS_CHIMNEY, BS_WEAK),
    NAME("reconnection return", BS_RECONNECTION, 0),
    NAME("area areas cross.section cross.sectional", BS_AREA, 0),
    NAME("f freq frequency frequencies frequence frequenz", BS_FREQUENCY, 0),
    NAME("omega \u03c9 pulsation", BS_FREQUENCY, BS_ANGULAR | BS_WEAK),
    NAME("t time times", BS_TIME, 0),
    NAME("phase phases angle arg argument", BS_PHASE, 0),
    NAME("ph phs pha phi \u03c6 theta \u03b8 fase winkel", BS_PHASE, BS_WEAK),
    NAME("re real realteil reelle", BS_REAL, 0),
    NAME("resistance", BS_REAL, BS_OF_IMPEDANCE | BS_WEAK),
    NAME("im imag imaginary imaginarteil imaginaire", BS_IMAGINARY, 0),
    NAME("reactance", BS_IMAGINARY, BS_OF_IMPEDANCE | BS_WEAK),
    NAME("mag magnitude magnitudes abs modulus amplitude", BS_MAGNITUDE, 0),
    NAME("magn mod module absolute amp ampl betrag", BS_MAGNITUDE, BS_WEAK),
    NAME("uncertainty error err tolerance sd std stdev sigma", BS_UNCERTAINTY, 0),
    NAME("file filename path", BS_FILE, 0),
    NAME("label name", BS_LABEL, 0),
    NAME("variety", BS_VARIETY, 0),
    NAME("type shape", BS_SHAPE, 0),

    MARK("z zin impedance impedances impedanz", BS_OF_IMPEDANCE),
    MARK("spl level pegel gain response sensitivity pressure", BS_OF_RESPONSE),
    MARK("correction compensation", BS_OF_RESPONSE | BS_CORRECTION),
    MARK("1.z", BS_OF_ADMITTANCE | BS_OF_IMPEDANCE),
    MARK("y yin admittance reflection reflectance specific mechanical mech transfer",
         BS_OF_ADMITTANCE),
    MARK("hole holes tonehole tone.hole valve valves", BS_OF_HOLE),
    MARK("section sections segment segments", BS_OF_SECTION),
    MARK("zc z.c z.0 normalised normalized norm dimensionless", BS_NORMALISED),
    MARK("db decibel decibels db.re db.re.1 db.ref db.ref.1", BS_DECIBELS),
    MARK("dbfs dbv dbr dbspl", BS_DECIBELS | BS_OF_RESPONSE),
    MARK("linear lin ratio factor", BS_LINEAR),
    MARK("log lg ln squared inverse attenuation loss add pi \u03c0", BS_TRANSFORMED),
    MARK("angular", BS_ANGULAR),
    MARK("bell rim bell.end open.end far.end foot.end from.foot from.the.foot", BS_AT_RIM),
    MARK("mouthpiece mouthpiece.end entrance reed", BS_AT_ENTRANCE),
    MARK("from.end from.the.end to.end to.the.end", BS_AT_AN_END),
    MARK("outer outside external ext exterior exterieur aussen", BS_OUTER),
    MARK("0 start begin beginning initial entry inlet left", BS_START),
    MARK("1", BS_NUMBER_ONE),
    MARK("2 end stop finish final exit outlet right", BS_END),
    MARK("out", BS_OUT),
    MARK("number inner internal inside bore tube axial along from to at the of and all are is as "
         "en part input acoustic data value values measured given specified mean unit units "
         "dimensions coordinate column columns format pairs versus vs by interior interieur innen "
         "gauge coefficient no nr note notes remark remarks comment comments description",
         0),

    UNIT("m meter meters metre metres", BS_METRES, 1, "m"),
    UNIT("cm centimeter centimeters centimetre centimetres", BS_METRES, 0.01, "cm"),
    UNIT("mm millimeter millimeters millimetre millimetres", BS_METRES, 0.001, "mm"),
    UNIT("in inch inches", BS_METRES, 0.0254, "in"),
    UNIT("ft foot feet", BS_METRES, 0.3048, "ft"),
    UNIT("thou", BS_METRES, 0.0000254, "thou"),
    UNIT("um \u03bc.m micron microns", BS_METRES, 1e-6, "um"),
    UNIT("m.2", BS_SQUARE_METRES, 1, "m2"),
    UNIT("cm.2", BS_SQUARE_METRES, 1e-4, "cm2"),
    UNIT("mm.2", BS_SQUARE_METRES, 1e-6, "mm2"),
    UNIT("in.2", BS_SQUARE_METRES, 0.0254 * 0.0254, "in2"),
    UNIT("hz hertz", BS_HERTZ, 1, "Hz"),
    UNIT("1.s s.1", BS_HERTZ, 1, "1/s"),
    UNIT("khz kilohertz", BS_HERTZ, 1000, "kHz"),
    UNIT("rad.s rad.s.1 rad.sec rad.per.s radians.s radians.per.second", BS_HERTZ, 0.5 / M_PI,
         "rad/s"),
    UNIT("s sec secs seconds", BS_SECONDS, 1, "s"),
    UNIT("ms msec milliseconds", BS_SECONDS, 0.001, "ms"),
    UNIT("rad rads radian radians", BS_RADIANS, 1, "rad"),
    UNIT("deg degs degree degrees degres grad gradi grados \u00b0", BS_RADIANS, M_PI / 180,
         "\u00b0"),
    UNIT(OHMS("") " \u03a9 n.s.m.5 ns.m.5 kg.m.4.s kg.m.4.s.1 kg.s.m.4", BS_PA_S_M3, 1, "Pa s/m3"),
    UNIT(OHMS("k") " k.\u03a9", BS_PA_S_M3, 1e3, "kPa s/m3"),
    UNIT(OHMS("m") " m.\u03a9 megohm megohms", BS_PA_S_M3, 1e6, "MPa s/m3"),
    UNIT(OHMS("g") " g.\u03a9", BS_PA_S_M3, 1e9, "GPa s/m3"),
    UNIT("rayl rayls krayl krayls mrayl mrayls", BS_PA_S_M, 1, "rayl"),
    UNIT("cgs cgs.ohm cgs.ohms", BS_PA_S_M3, 1e5, "CGS ohms"),
    UNIT("pa pascal pascals", BS_PASCALS, 1, "Pa"),
    UNIT("hpa mbar", BS_PASCALS, 100, "hPa"),
    UNIT("kpa", BS_PASCALS, 1e3, "kPa"),
    UNIT("mpa", BS_PASCALS, 1e6, "MPa"),
    UNIT("cm.h.2.o cmh.2.o", BS_PASCALS, 98.0665, "cmH2O"),
    UNIT("kg.m.2", BS_KG_M2, 1, "kg/m2"),
    UNIT("cent cents", BS_CENTS, 1, "cents"),
    UNIT("semitones", BS_CENTS, 100, "semitones"),
    UNIT("% percent", BS_SHARE, 0.01, "%"),
};

enum {
    SLOTS = 2048 /* several times the spellings */
};

static struct slot {
    const char *spelling;
    size_t length;
    const struct bs_term *term;
} slots[SLOTS];

/* The spelling's own, or the empty one where it would go. */
static struct slot *slot_of(const char *spelling, size_t length)
{
    size_t at = 0;
    for (size_t i = 0; i < length; i++)
        at = (31 * at + (unsigned char)spelling[i]) % SLOTS;
    while (slots[at].term &&
           (slots[at].length != length || memcmp(slots[at].spelling, spelling, length) != 0))
        at = (at + 1) % SLOTS;
    return &slots[at];
}

static void fill_slots(void)
{
    for (const struct bs_term *term = terms; term < terms + BS_COUNT(terms); term++)
        for (const char *at = term->spellings; *(at += strspn(at, " "));) {
            size_t length = strcspn(at, " ");
            *slot_of(at, length) = (struct slot){at, length, term};
            at += length;
        }
}

const struct bs_term *bs_term_find(const char *spelling)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_slots);
    return slot_of(spelling, strlen(spelling))->term;
}

double bs_length_unit_m(const char *text)
{
    struct bs_heading heading = bs_heading_parse(text);
    bool usual = heading.scale >= 0.001 && (heading.scale < 0.1 || heading.scale == 1);
    return heading.dimension == BS_METRES && usual && bs_heading_is_unit(text) ? heading.scale : 0;
}

const char *bs_unit_symbol(enum bs_dimension dimension, double scale)
{
    for (size_t i = 0; dimension && i < BS_COUNT(terms); i++)
        if (terms[i].dimension == dimension && terms[i].scale == scale)
            return terms[i].symbol;
    return "";
}
