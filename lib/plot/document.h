/* A PDF of A4 pages, filled from the top down. What does not fit goes on to the next page. Text
 * may hold any bytes. Lengths are in units of which a page has 800 by 1132, and holds 990 down. */
#ifndef BS_PLOT_DOCUMENT_H
#define BS_PLOT_DOCUMENT_H

#include "plot/figure.h"

struct bs_document;

/* The title heads the first page, and is at the foot of each. The subtitle may be NULL. */
struct bs_document *bs_document_open(const char *path, const char *title, const char *subtitle,
                                     struct bs_error *error);
/* Frees the document, and puts the file in place if all went well. */
bool bs_document_commit(struct bs_document *document, struct bs_error *error);

/* Stays on the page of whatever follows it. */
void bs_document_heading(struct bs_document *document, const char *text);
/* Wrapped at spaces and line ends. */
void bs_document_paragraph(struct bs_document *document, const char *text);
/* `cells` go row after row, and may be NULL. With `headed`, the first row is the headings, and
 * columns of numbers are set to the right. */
void bs_document_table(struct bs_document *document, const char *const *cells, size_t rows,
                       size_t columns, bool headed);
/* Its panels, with its footnote as the caption; its size, theme and titles do not count. */
void bs_document_figure(struct bs_document *document, const struct bs_figure *figure,
                        double height);
void bs_document_new_page(struct bs_document *document);

#endif
