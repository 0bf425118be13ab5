#include "formats/listening/answer_sheet.h"

#include "base/memory.h"
#include "base/output.h"
#include "proto/json.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const char *const columns[] = {"listener",
                                      "truth",
                                      "answer",
                                      "answered_by",
                                      "phase",
                                      "trial",
                                      "panel",
                                      "group",
                                      "pair",
                                      "kind",
                                      "first",
                                      "second",
                                      "pitch_difference_cents",
                                      "plays",
                                      "time",
                                      NULL};

void bs_answer_sheet_start(struct bs_answer_sheet *sheet, const char *path)
{
    *sheet = (struct bs_answer_sheet){.path = path};
    sheet->csv.stream = bs_allocated(open_memstream(&sheet->text, &sheet->length));
    bs_csv_header(&sheet->csv, columns);
}

void bs_answer_sheet_clear(struct bs_answer_sheet *sheet)
{
    if (sheet->csv.stream)
        fclose(sheet->csv.stream);
    free(sheet->text);
}

void bs_answer_sheet_add(struct bs_answer_sheet *sheet, const json_t *answer)
{
    for (const char *const *key = columns; *key; key++) {
        if (json_is_number(json_object_get(answer, *key)))
            bs_csv_number(&sheet->csv, bs_json_number(answer, *key, 0));
        else
            bs_csv_text(&sheet->csv, bs_json_text(answer, *key, ""));
    }
    bs_csv_end_row(&sheet->csv);
}

static bool is_untouched(const struct bs_answer_sheet *sheet)
{
    struct stat now;
    return sheet->saved.st_size && stat(sheet->path, &now) == 0 &&
           now.st_ino == sheet->saved.st_ino && now.st_size == sheet->saved.st_size &&
           memcmp(&now.st_mtim, &sheet->saved.st_mtim, sizeof now.st_mtim) == 0;
}

static bool append(const struct bs_answer_sheet *sheet)
{
    FILE *file = fopen(sheet->path, "ae");
    if (!file)
        return false;
    bool ok = fputs(sheet->text + sheet->saved.st_size, file) >= 0 && fflush(file) == 0 &&
              fdatasync(fileno(file)) == 0;
    return fclose(file) == 0 && ok;
}

static bool holds_nothing_else(const struct bs_answer_sheet *sheet)
{
    FILE *file = fopen(sheet->path, "re");
    if (!file)
        return errno == ENOENT;
    int byte = getc(file);
    for (size_t i = 0; i < sheet->length && byte == (unsigned char)sheet->text[i]; i++)
        byte = getc(file);
    bool ok = byte == EOF && !ferror(file);
    fclose(file);
    return ok;
}

static bool rewrite(const struct bs_answer_sheet *sheet, struct bs_error *error)
{
    if (!holds_nothing_else(sheet))
        return bs_fail(error, BS_CONFLICT,
                       "%s: was edited, or belongs to another test; move it away, and the file "
                       "will be written again with this test's answers",
                       sheet->path);
    struct bs_output *output = bs_output_open(sheet->path, error);
    if (!output)
        return false;
    fputs(sheet->text, bs_output_stream(output));
    bs_output_make_durable(output); /* and with its folder, the name of the journal beside it */
    return bs_output_commit(output, error);
}

bool bs_answer_sheet_save(struct bs_answer_sheet *sheet, struct bs_error *error)
{
    fflush(sheet->csv.stream);
    bool ok = (is_untouched(sheet) && append(sheet)) || rewrite(sheet, error);
    if (!ok || stat(sheet->path, &sheet->saved) != 0)
        sheet->saved.st_size = 0;
    return ok;
}
