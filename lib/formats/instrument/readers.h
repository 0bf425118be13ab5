/* The readers behind bs_instrument_read(). */
#ifndef BS_FORMATS_INSTRUMENT_READERS_H
#define BS_FORMATS_INSTRUMENT_READERS_H

#include "formats/instrument/instrument.h"
#include "formats/table/columns.h"
#include "formats/table/comments.h"

/* From lines that start with '!'. */
struct bs_openwind_options {
    bool any, states_diameter, diameter;
    double unit_m; /* 0 if none is stated */
};

struct bs_instrument_file {
    struct bs_table table;
    struct bs_file_hints hints;
    struct bs_openwind_options options;
    /* The other blocks of a single file, each on the lines that it had there. free() them. */
    char *holes_text, *chart_text;
    bool has_holes; /* or either of those blocks */
    bool has_bore, is_matlab;
    enum bs_family family;
    int transposition;
};

/* Puts the text's options over the hints, takes out the blocks of holes and fingerings, and blanks
 * out all that is not a plain table. */
bool bs_openwind_prepare(const char *path, char *text, struct bs_instrument_file *file,
                         struct bs_error *error);
/* Reads the options of a table of holes, and blanks out its marks. */
bool bs_openwind_prepare_table(const char *path, char *text, struct bs_openwind_options *options,
                               struct bs_error *error);
/* Adds a row that is a segment. The scales turn its lengths and its widths into metres and radii.
 */
bool bs_openwind_add_segment(const struct bs_table *table, size_t row, double length_scale,
                             double width_scale, struct bs_bore *bore, struct bs_error *error);

/* An empty name, or another of a cone's. */
bool bs_is_cone(const char *shape);

/* If the text is a MATLAB script with a matrix `bore`, leaves only its rows and the comments. */
bool bs_matlab_prepare(const char *path, char *text, struct bs_warnings *warnings);

struct bs_bore_layout {
    enum {
        BS_POINTS,
        BS_OPENWIND_ROWS, /* points, or segments where a row is longer */
        BS_SECTIONS_BY_ENDS,
        BS_SECTIONS_BY_LENGTH,
    } form;
    /* Each has its scale. Where a row has no other end, the last two are the first two. */
    struct bs_heading along, across, along_end, across_end;
    enum bs_quantity width;
    bool unit_assumed, unit_shared; /* as metres; from a comment on the other column */
    bool from_bell, origin_stated, origin_in_comment;
};

bool bs_bore_lay_out(const struct bs_instrument_file *file, bool by_comments,
                     struct bs_bore_layout *layout, struct bs_warnings *warnings,
                     struct bs_error *error);

struct bs_impedance_layout {
    struct bs_heading frequency, first, second;
    enum bs_columns columns;
    size_t uncertainty_column; /* one past it; 0 if there is none */
};

/* The first leaves `columns` unstated where only the numbers can tell, and the second settles it.
 */
bool bs_impedance_lay_out(const struct bs_instrument_file *file, struct bs_impedance_layout *layout,
                          struct bs_warnings *warnings, struct bs_error *error);
bool bs_impedance_settle_form(const struct bs_table *table, struct bs_impedance_layout *layout,
                              const struct bs_impedance *raw, struct bs_warnings *warnings,
                              struct bs_error *error);

bool bs_instrument_read_bore(const struct bs_instrument_file *file,
                             struct bs_instrument *instrument, struct bs_error *error);
bool bs_instrument_read_impedance(const struct bs_instrument_file *file,
                                  struct bs_instrument *instrument, struct bs_error *error);

/* Each adds to the instrument's network. The first changes the text. */
bool bs_holes_parse(const char *path, char *text, struct bs_openwind_options options,
                    const struct bs_file_hints *hints, struct bs_instrument *instrument,
                    struct bs_error *error);
bool bs_chart_parse(const char *path, const char *text, bool required,
                    struct bs_instrument *instrument, struct bs_error *error);
/* Fails for text that cannot be a label of BS_LABEL_SIZE. */
bool bs_label_copy(char *label, const char *text, struct bs_error *error);

#endif
