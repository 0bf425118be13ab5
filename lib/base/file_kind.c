#include "base/file_kind.h"

#include "base/memory.h"

#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define AS_CSV "save it as CSV"
#define AS_WAV "export it as WAV"
#define AS_EITHER "export a sound as WAV, and a table as CSV"
#define AS_MIDI "export it as a Standard MIDI File (.mid)"

static const struct kind {
    const char *endings, *name;
    const char *advice; /* for a user who gave it to be read */
    /* How it starts; NULL if borescan never writes it. A comma in it separates alternatives. */
    const char *start;
} kinds[] = {
    {".wav .wave .bwf", "a WAV sound", "", "RIFF,RF64"},
    {".rf64", "an RF64 sound", "", "RF64"},
    {".w64", "a Wave64 sound", "", "riff"},
    {".aif .aiff .aifc", "an AIFF sound", "", "FORM"},
    {".caf", "a CAF sound", "", "caff"},
    {".au", "an AU sound", "", ".snd"},
    {".flac", "a FLAC sound", "", "fLaC"},
    {".png", "a PNG picture", "", "\x89PNG"},
    {".svg", "an SVG picture", "", "<?xml"},
    {".pdf", "a PDF document", "", "%PDF"},
    {".json", "a JSON file", "", "{"},
    {".head .voice", "a JSON file of borescan", NULL, "{"},
    {".ow", "an instrument of openwind", NULL, "!"},
    {".zma", "a table of impedance in ohms and degrees", NULL, "* Freq"},
    {".frd", "a table of a frequency response", NULL, "* freq"},
    {".mat", "a MATLAB file", "write a sound with audiowrite, and a table with writematrix",
     "MATLAB"},
    {".sofa", "a SOFA file", AS_WAV, "\x89HDF"},
    {".h5 .hdf5 .nc", "an HDF5 or netCDF file", AS_EITHER, NULL},
    {".npy .npz .pkl", "a Python data file",
     "write a sound with scipy.io.wavfile, and a table with numpy.savetxt", NULL},
    {".xlsx .xlsm .xls .ods .numbers", "a spreadsheet", AS_CSV, NULL},
    {".parquet .feather .rds .rdata", "a binary table", AS_CSV, NULL},
    {".s1p", "a Touchstone file", "export the impedance as CSV", NULL},
    {".tsv", "a table with tabs", NULL, NULL},
    {".musicxml .mxl", "a MusicXML score", AS_MIDI, NULL},
    {".mscz .mscx .sib .musx .ly .abc", "a score", AS_MIDI, NULL},
    {".mid .midi", "a MIDI file", "", NULL},
    {".raw .pcm .f32 .s16 .dbl", "raw sound, which states neither its rate nor its encoding",
     "convert it to WAV, for example with sox", NULL},
    {".mdat .pir", "a project of REW or ARTA", "export a response as WAV, and an impedance as text",
     NULL},
    {".mp3 .ogg .oga .opus", "a compressed sound", "", NULL},
    {".m4a .aac .wma .mp4 .wv", "a compressed sound", AS_WAV, NULL},
    {".jpg .jpeg .gif .bmp .tif .tiff .webp .eps", "a picture other than .png, .svg or .pdf", "",
     NULL},
    {".stl .step .stp .dxf .scad", "a CAD model", "export the bore's x and radius as CSV", NULL},
    {".doc .docx .odt .rtf", "a word processor's document", "save it as plain text", NULL},
    {".xml .html .htm", "an XML or HTML document", "", NULL},
    {".zip .gz .xz .bz2 .7z .tar", "an archive", "unpack it first", NULL},
};

/* For files that were renamed. The first that fits counts. */
static const char *const marks[][2] = {
    {"<score-partwise", ".mxl"},
    {"<score-timewise", ".mxl"},
    {".musicxml", ".mxl"},
    {"[Content_Types]", ".xlsx"},
    {"opendocument.spreadsheet", ".ods"},
    {"MATLAB 5.0 MAT", ".mat"},
    {"MATLAB 7.3 MAT", ".mat"},
    {"\x93NUMPY", ".npy"},
    {"\x89HDF", ".h5"},
    {"MThd", ".mid"},
    {"WAVEfmt ", ".wav"},
    {"%PDF-", ".pdf"},
    {"{\\rtf1", ".rtf"},
    {"PK\3\4", ".zip"},
};

bool bs_file_ends_with(const char *path, const char *endings)
{
    const char *dot = strrchr(path, '.');
    for (const char *at = endings; dot && (at = strcasestr(at, dot)); at++)
        if (strchr(" ", at[strlen(dot)]) && !strchr(dot, ' '))
            return true;
    return false;
}

static const struct kind *kind_named(const char *path)
{
    for (size_t i = 0; i < BS_COUNT(kinds); i++)
        if (bs_file_ends_with(path, kinds[i].endings))
            return &kinds[i];
    return NULL;
}

static bool refuse_name(const char *path, const char *name, struct bs_error *error)
{
    return bs_fail(error, BS_USAGE,
                   "%s: this ending means %s, which this command does not write; --help shows the "
                   "ending to use",
                   path, name);
}

bool bs_file_check_name(const char *path, struct bs_error *error)
{
    const struct kind *kind = kind_named(path);
    return !kind || kind->start || refuse_name(path, kind->name, error);
}

bool bs_file_check_table_name(const char *path, struct bs_error *error)
{
    const struct kind *kind = kind_named(path);
    return !kind || bs_file_ends_with(path, ".zma .frd") || refuse_name(path, kind->name, error);
}

static bool starts_as(const struct kind *kind, const char *start, size_t size)
{
    for (const char *at = kind->start; at && *at; at += *at == ',') {
        size_t length = strcspn(at, ",");
        if (size >= length && !memcmp(start, at, length))
            return true;
        at += length;
    }
    return false;
}

bool bs_file_check_start(const char *path, const char *start, size_t size, struct bs_error *error)
{
    const struct kind *kind = kind_named(path);
    if (kind)
        return starts_as(kind, start, size) || refuse_name(path, kind->name, error);
    if (bs_file_ends_with(path, ".csv .txt") && memchr(start, 0, size))
        return refuse_name(path, "text", error);
    return !bs_file_ends_with(path, ".csv") || !size || *start != '{' ||
           refuse_name(path, "a table", error);
}

void bs_file_explain(const char *path, const char *wanted, struct bs_error *error)
{
    char start[512];
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t size = pread(descriptor, start, sizeof start, 0);
    if (descriptor >= 0)
        close(descriptor);
    if (size <= 0)
        return;
    const struct kind *kind = kind_named(path);
    if (kind && (!kind->advice || !*kind->advice))
        kind = NULL;
    for (size_t i = 0; !kind && i < BS_COUNT(marks); i++)
        if (memmem(start, (size_t)size, marks[i][0], strlen(marks[i][0])))
            kind = kind_named(marks[i][1]);
    if (kind && kind != kind_named(wanted))
        bs_error_set(error, BS_BAD_DATA, "this is %s, and it cannot be read here%s%s", kind->name,
                     *kind->advice ? "; " : "", kind->advice);
}
