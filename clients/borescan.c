/* `borescan VERB` runs the program borescan-VERB. */
#include "base/log.h"
#include "base/memory.h"
#include "base/spelling.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const struct {
    const char *group; /* on the first verb of each */
    const char *name;
    const char *summary;
} verbs[] = {
    {"Try", "demo", "find the hidden dent of a simulated trumpet, and play it"},
    {NULL, "rehearse", "open a shell in a simulated lab, to try any other verb"},
    {"Set up", "status", "show JACK, the ports, the stage, the disk and the running job"},
    {NULL, "levels", "check noise floor, headroom and wiring before a scan"},
    {NULL, "verify", "test a new rig on a plain tube of known size"},
    {NULL, "stage", "home, zero or move the probe's motor"},
    {NULL, "token", "allow other computers to use the daemon, or stop them"},
    {NULL, "rig", "run a simulated loudspeaker, trumpet, microphones and stage"},
    {"Calibrate", "microphone", "calibrate a microphone's level or response, or match a pair"},
    {NULL, "head", "calibrate an impedance head with a cap and closed tubes"},
    {NULL, "check-rig", "check the rig against its baseline, or approve one"},
    {NULL, "alarm", "list the nightly check's alarms, or acknowledge them"},
    {NULL, "trend", "list or draw the history of the checks"},
    {NULL, "health", "report the lab's health as a monitoring plugin"},
    {NULL, "metrics", "write the lab's health as Prometheus text"},
    {"Measure", "measure", "measure at the mouthpiece, or take one impulse response"},
    {NULL, "scan", "step the probe along a bell, and measure at each position"},
    {NULL, "drift", "repeat a point of a scan, and say how far pitch and level have moved"},
    {NULL, "record", "record a performance from the microphones"},
    {NULL, "pause", "end the running scan after its present take"},
    {NULL, "stop", "silence the loudspeaker and the motor at once"},
    {NULL, "web", "do the whole job in a browser"},
    {"Keep", "list", "list scans, takes, impulse responses or jobs"},
    {NULL, "show", "describe one stored item"},
    {NULL, "export", "write a stored item to files"},
    {NULL, "import", "store a scan's folder or a sound file"},
    {NULL, "reprocess", "derive impulse responses again from stored recordings"},
    {NULL, "relabel", "correct the position of a scan's point"},
    {"Look after", "backup", "copy the database while the daemon runs"},
    {NULL, "check-database", "verify the database and every stored sound"},
    {NULL, "pack", "write a scan to one file, for another lab"},
    {NULL, "unpack", "store a scan from a packed file, or from a backup"},
    {NULL, "prune", "delete the raw sound of takes"},
    {NULL, "delete", "delete a scan, take, impulse response or recording"},
    {"Analyse", "deconvolve", "get impulse responses from a recording of any excitation"},
    {NULL, "bore", "find the radius along a bore, and its dents and leaks"},
    {NULL, "intensity", "follow the sound's energy along a scanned bore"},
    {NULL, "report", "make one PDF for a customer or an instrument maker"},
    {NULL, "plot", "draw an impulse response or a scan"},
    {NULL, "impedance", "find the resonances of a scan, a bore or a measured impedance"},
    {NULL, "compare", "compare two instruments, and locate a dent or leak"},
    {"Design", "blow", "play a bore, an impedance or a scan with a model of the lips"},
    {NULL, "intonation", "show how far each note is out of tune"},
    {NULL, "reshape", "replace part of a bore, add valve tubing or pull the slide"},
    {NULL, "design", "find the leadpipe that plays best in tune"},
    {NULL, "radiate", "model a bore's impulse response, to hear it with revoice"},
    {NULL, "leadpipes", "rerun a published study of three leadpipes, and write its sounds"},
    {"Hear", "invert", "make the filter that undoes an impulse response"},
    {NULL, "pulse", "write a melody as a pulse train"},
    {NULL, "hall", "make the impulse response of an artificial hall"},
    {NULL, "dry", "recover the player's excitation from a recording"},
    {NULL, "revoice", "play a recording through another instrument, and a hall"},
    {NULL, "convolve", "pass a recording through instruments and halls"},
    {NULL, "live", "pass live sound through instruments, and switch between them"},
    {"Synthesise", "play", "perform a score, control curves or live MIDI on a voice"},
    {NULL, "follow", "replay a recording's pitch, loudness and tonguing on a voice"},
    {NULL, "voice", "make a voice from recorded notes, or from a bore"},
    {NULL, "partials", "measure a recorded note's harmonics, and resynthesise it"},
    {"Judge", "listening-test", "serve a blind listening test to browsers"},
    {NULL, "grade", "find from a test's answers who heard which difference"},
};

static const char *const everyday_verbs[] = {"web",  "measure",    "scan",
                                             "bore", "intonation", "report"};

/* Scripts may still use these. */
static const struct {
    const char *former_name;
    char *name;
} renamed_verbs[] = {
    {"calibrate", "check-rig"},   {"check", "check-database"}, {"monitor", "health"},
    {"listen", "listening-test"}, {"score", "grade"},
};

static void print_help(FILE *stream)
{
    fputs("usage: borescan VERB [options]\n\nFor everyday work:\n", stream);
    for (size_t i = 0; i < BS_COUNT(everyday_verbs); i++)
        for (size_t k = 0; k < BS_COUNT(verbs); k++)
            if (strcmp(verbs[k].name, everyday_verbs[i]) == 0)
                fprintf(stream, "  %-12s %s\n", verbs[k].name, verbs[k].summary);
    fputs("\nAll verbs (borescan --verbs says what each does):", stream);
    for (size_t i = 0; i < BS_COUNT(verbs); i++) {
        if (verbs[i].group)
            fprintf(stream, "\n  %-12s", verbs[i].group);
        fprintf(stream, " %s", verbs[i].name);
    }
    fputs("\nborescan VERB --help lists a verb's options, and man borescan says more.\n", stream);
}

static void print_verbs(void)
{
    for (size_t i = 0; i < BS_COUNT(verbs); i++) {
        if (verbs[i].group)
            printf("%s%s\n", i ? "\n" : "", verbs[i].group);
        printf("  %-15s %s\n", verbs[i].name, verbs[i].summary);
    }
}

static bool check_verb(const char *name)
{
    struct bs_spelling spelling = {.typed = name};
    for (size_t i = 0; i < BS_COUNT(verbs); i++) {
        if (strcmp(name, verbs[i].name) == 0)
            return true;
        bs_spelling_offer(&spelling, verbs[i].name);
    }
    if (spelling.best)
        bs_log("unknown verb '%s'; did you mean '%s'?", name, spelling.best);
    else
        bs_log("unknown verb '%s'; see borescan --help", name);
    return false;
}

static void try_folder(const char *base, const char *folder, char **words)
{
    char *path = bs_format("%s%s/borescan-%s", base, folder, words[0]);
    execv(path, words);
    free(path);
}

/* Looks near this program first, so that a build tree or a moved prefix runs its own verbs. */
static void run_verb(char **words)
{
    char *self = realpath("/proc/self/exe", NULL);
    if (self) {
        const char *home = dirname(self);
        try_folder(home, "", words);
        try_folder(home, "/../libexec/borescan", words);
        free(self);
    }
    try_folder("", BS_LIBEXECDIR, words);
    bs_log("cannot run %s/borescan-%s: %s", BS_LIBEXECDIR, words[0], strerror(errno));
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return 2;
    }
    bool asks_help =
        !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help");
    if (asks_help && argc > 2 && argv[2][0] != '-') {
        argv[1] = argv[2];
        argv[2] = "--help";
    } else if (asks_help) {
        print_help(stdout);
        return 0;
    }
    if (strcmp(argv[1], "--verbs") == 0) {
        print_verbs();
        return 0;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts(PACKAGE_STRING);
        return 0;
    }
    for (size_t i = 0; i < BS_COUNT(renamed_verbs); i++)
        if (strcmp(argv[1], renamed_verbs[i].former_name) == 0)
            argv[1] = renamed_verbs[i].name;
    if (!check_verb(argv[1]))
        return 2;
    run_verb(argv + 1);
    return 1;
}
