#include "tests/unit/scratch.h"

#include "base/random.h"
#include "formats/scan/folder.h"
#include "formats/scan/scan.h"
#include "formats/sound/writer.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

static struct bs_error error;

static struct bs_sound make_noise(size_t frames, uint64_t seed)
{
    struct bs_random random = {seed};
    struct bs_sound sound = bs_sound_make(frames, 2, 48000);
    for (size_t i = 0; i < 2 * frames; i++)
        sound.samples[i] = (float)bs_random_normal(&random);
    return sound;
}

static struct bs_scan make_scan(size_t count, double first_mm, double step_mm)
{
    struct bs_scan scan = {.details = json_pack("{ss si}", "name", "B\u266d", "origin_samples", 7),
                           .points = bs_alloc(count, sizeof *scan.points),
                           .point_count = count};
    for (size_t i = 0; i < count; i++)
        scan.points[i] =
            (struct bs_scan_point){first_mm + step_mm * (double)i, make_noise(100 + 100 * i, i)};
    return scan;
}

static bool export_scan(const char *folder, size_t count, double step_mm)
{
    struct bs_scan scan = make_scan(count, 0, step_mm);
    bool ok = bs_scan_write_folder(folder, &scan, &error);
    bs_scan_clear(&scan);
    return ok;
}

static void assert_same_sound(const struct bs_sound *one, const struct bs_sound *other)
{
    assert_int_equal(one->frames, other->frames);
    assert_int_equal(one->channels, other->channels);
    assert_int_equal(one->rate_hz, other->rate_hz);
    assert_memory_equal(one->samples, other->samples, one->frames * one->channels * sizeof(float));
}

static void assert_refused(const char *folder, const char *cause)
{
    struct bs_scan scan;
    assert_false(bs_scan_read_folder(folder, &scan, &error));
    assert_mentions(error.message, cause);
}

static rlim_t limit_file_size(rlim_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    rlim_t old_bytes = limit.rlim_cur;
    limit.rlim_cur = bytes;
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &limit);
    return old_bytes;
}

UNIT_TEST(a_scan_comes_back_bit_for_bit)
{
    struct bs_scan scan = make_scan(3, -2.5, 2.5), back;
    scan.reference = make_noise(70000, 9);
    assert_true(bs_scan_write_folder("out/", &scan, &error));
    assert_string_equal(scratch_read("out/index.csv"), "position_mm,file\n-2.5,at_-0002.5mm.wav\n"
                                                       "0,at_0000mm.wav\n2.5,at_0002.5mm.wav\n");
    unit_require(bs_scan_read_folder("out", &back, &error), "%s", error.message);
    assert_int_equal(back.point_count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_near(back.points[i].position_mm, scan.points[i].position_mm, 0);
        assert_same_sound(&back.points[i].ir, &scan.points[i].ir);
    }
    assert_same_sound(&back.reference, &scan.reference);
    assert_true(json_equal(back.details, scan.details));
    bs_scan_clear(&scan);
    bs_scan_clear(&back);
}

UNIT_TEST(an_export_replaces_only_its_own_files)
{
    assert_true(export_scan("out", 4, 5));
    scratch_write("out/mine.wav", "mine");
    scratch_write("out/index.csv", "position_mm,file\n1,mine.wav\n");
    assert_true(export_scan("out", 2, 7));
    assert_int_equal(scratch_count("out"), 5);
    assert_string_equal(scratch_read("out/mine.wav"), "mine");

    scratch_write("out/at_0003mm.wav", "mine too");
    assert_false(export_scan("out", 2, 3));
    assert_mentions(error.message, "at_0003mm.wav exists already");
    assert_mentions(scratch_read("out/index.csv"), "7,at_0007mm.wav");
    assert_int_equal(scratch_count("out"), 6);
}

UNIT_TEST(a_folder_of_other_files_is_refused)
{
    mkdir("out", 0777);
    scratch_write("out/index.csv", "position_mm,file\n");
    assert_false(export_scan("out", 1, 5));
    assert_mentions(error.message, "not an earlier export");
    assert_int_equal(scratch_count("out"), 1);
}

UNIT_TEST(a_full_disk_leaves_things_as_they_were)
{
    assert_true(export_scan("old", 2, 5));
    for (rlim_t bytes = 0; bytes < 2400; bytes += 200) {
        rlim_t old_bytes = limit_file_size(bytes);
        bool written = export_scan("old", 3, 7) || export_scan("new", 3, 7);
        limit_file_size(old_bytes);
        assert_false(written);
        assert_mentions(error.message, "cannot write");
        assert_int_equal(scratch_count("."), 1);
        assert_int_equal(scratch_count("old"), 4);
        assert_mentions(scratch_read("old/index.csv"), "5,at_0005mm.wav");
    }
}

UNIT_TEST(an_interrupt_leaves_no_folder)
{
    pid_t child = fork();
    if (child == 0) {
        signal(SIGINT, SIG_DFL);
        struct bs_folder *folder = bs_folder_open("out", &error);
        scratch_write(bs_folder_add(folder, "first", &error), "text");
        raise(SIGINT);
        if (!bs_folder_add(folder, "second", &error))
            bs_folder_discard(folder);
        _exit(0);
    }
    int status = 0;
    waitpid(child, &status, 0);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
    assert_int_equal(scratch_count("."), 0);
}

UNIT_TEST(rows_may_come_in_any_order_with_windows_paths)
{
    assert_true(export_scan("sub", 2, 5));
    scratch_write("index.csv", "file,position_mm\nsub\\at_0000mm.wav,20\n.\\sub\\at_0005mm.wav,10");
    struct bs_scan scan;
    unit_require(bs_scan_read_folder(".", &scan, &error), "%s", error.message);
    assert_near(scan.points[0].position_mm, 10, 0);
    assert_int_equal(scan.points[0].ir.frames, 200);
    assert_int_equal(scan.points[1].ir.frames, 100);
    bs_scan_clear(&scan);
}

UNIT_TEST(faults_in_a_scan_are_named)
{
    static const char *const cases[][2] = {
        {"5,a.wav\n0,a.wav\n5.0,a.wav", "line 4: position 5 mm is also on line 2"},
        {"0,a.wav\n5,slow.wav", "slow.wav is at 44100 Hz, but a.wav is at 48000 Hz"},
        {"0,a.wav\n5,two.wav", "two.wav has 2 channels, but a.wav has 1"},
        {"0,lost.wav", "line 2: ./lost.wav: cannot read"},
        {"0,", "line 2: the file's name is missing"},
        {"1e300,a.wav", "past the limit"},
        {"", "lists 0 positions"},
    };
    float samples[2] = {0};
    assert_true(bs_sound_write("a.wav", &(struct bs_sound){samples, 1, 1, 48000}, &error));
    assert_true(bs_sound_write("slow.wav", &(struct bs_sound){samples, 1, 1, 44100}, &error));
    assert_true(bs_sound_write("two.wav", &(struct bs_sound){samples, 1, 2, 48000}, &error));
    for (size_t i = 0; i < BS_COUNT(cases); i++) {
        char *text = bs_format("position_mm,file\n%s", cases[i][0]);
        scratch_write("index.csv", text);
        free(text);
        assert_refused(".", cases[i][1]);
    }
    scratch_write("scan.json", "{\"format_version\": 2}");
    assert_refused(".", "version 2 is newer");
    scratch_write("scan.json", "{\"origin_samples\": -1}");
    assert_refused(".", "origin_samples");
    scratch_write("scan.json", "{\n\"name\" 1}");
    assert_refused(".", "scan.json: line 2");
}

UNIT_TEST(sound_that_is_not_finite_is_not_written)
{
    float samples[] = {0, 0, 0, 0, 0, INFINITY};
    assert_false(bs_sound_write("a.wav", &(struct bs_sound){samples, 3, 2, 48000}, &error));
    assert_mentions(error.message, "frame 2 of channel 2 is infinite");
    assert_int_equal(scratch_count("."), 0);
}

UNIT_TEST(sound_that_may_pass_4_gib_has_room_for_long_lengths)
{
    float samples[] = {0.5F, -2};
    struct bs_sound_shape shape = {(uint64_t)1 << 30, 1, 48000};
    struct bs_sound_writer *writer = bs_sound_writer_open("a.wav", &shape, &error);
    assert_true(writer && bs_sound_writer_write(writer, samples, 2, &error) &&
                bs_sound_writer_commit(writer, &error));
    /* Having stayed short, it is a plain WAV with a filler where RF64 keeps its lengths. */
    assert_memory_equal(scratch_read("a.wav") + 8, "WAVEJUNK", 8);
    struct bs_sound back;
    assert_true(bs_sound_read("a.wav", &back, &error));
    assert_same_sound(&back, &(struct bs_sound){samples, 2, 1, 48000});
    bs_sound_clear(&back);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_scan_comes_back_bit_for_bit),
        scratch_test(an_export_replaces_only_its_own_files),
        scratch_test(a_folder_of_other_files_is_refused),
        scratch_test(a_full_disk_leaves_things_as_they_were),
        scratch_test(an_interrupt_leaves_no_folder),
        scratch_test(rows_may_come_in_any_order_with_windows_paths),
        scratch_test(faults_in_a_scan_are_named),
        scratch_test(sound_that_is_not_finite_is_not_written),
        scratch_test(sound_that_may_pass_4_gib_has_room_for_long_lengths),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
