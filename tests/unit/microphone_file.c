#include "tests/unit/scratch.h"

#include "formats/scan/calibration.h"

#include <math.h>

static struct bs_error error;

static json_t *read_text(const char *text)
{
    scratch_write_bytes("m.txt", text, strlen(text));
    return bs_calibration_read_response("m.txt", &error);
}

/* The rows as "hertz:decibels:degrees;", or else the error. */
static const char *summary_of(const char *text)
{
    static char summary[1024];
    json_t *values = read_text(text);
    struct bs_gain_curve curve = bs_calibration_curve(values);
    FILE *stream = fmemopen(summary, sizeof summary, "w");
    fputs(values ? "" : error.message, stream);
    for (size_t i = 0; i < curve.count; i++)
        fprintf(stream, "%.0f:%.1f:%.0f;", curve.points[i].frequency_hz, curve.points[i].gain_db,
                curve.points[i].phase_deg);
    fclose(stream);
    free(curve.points);
    json_decref(values);
    return summary;
}

UNIT_TEST(a_header_is_followed)
{
    static const char *const spellings[] = {
        "20 -6 30\n8000 12 -90\n",
        "Phase (deg);Level (dB);Frequency (kHz)\n30;-6;0,02\n-90;12;8\n",
        "f,Gain (linear),phase_rad\n20,0.501,0.5236\n8000,3.981,-1.5708\n",
        "Freq,Mag,Phase\nHz,dB,rad\n20,-6,0.5236\n8000,12,-1.5708\n",
        "* Freq(Hz), SPL(dB), Phase(degrees)\n20 -6 30\n8000 12 -90\n",
        "Freq(Hz), SPL(dB), Phase(degrees)\n20 -6 30\n8000 12 -90\n",
        "# frequency in kHz, gain in dB, phase in radians\n0.02 -6 0.5236\n8 12 -1.5708\n",
        "Hz,0\u00b0 (dB),90\u00b0 (dB),Phase,Uncertainty (dB)\n20,-6,1,30,2\n8000,12,1,-90,2\n",
        "Mic frequency response\nSensitivity at 1 kHz\nSerial 12345\n20 -6 30\n8000 12 -90\n",
        "# linear magnitude\n20 0.501 30\n8000 3.981 -90\n",
        "Frequency response curve\n20 -6 30\n8000 12 -90\n",
        "Frequency Sensitivity\n20 -6 30\n8000 12 -90\n",
        "Sens Factor =-.75dB, AGain =18dB, SERNO: 7\n2\n20 -6 30\n8000 12 -90\n",
    };
    for (size_t i = 0; i < BS_COUNT(spellings); i++)
        assert_string_equal(summary_of(spellings[i]), "20:-6.0:30;8000:12.0:-90;");
    assert_string_equal(summary_of("Hz,0 deg (dB),90 deg (dB)\n20,-6,1\n8000,12,1\n"),
                        "20:-6.0:0;8000:12.0:0;");
}

UNIT_TEST(what_is_not_understood_is_named)
{
    static const char *const cases[][2] = {
        {"Hz,Magnitude\n20,0.5\n1000,1\n8000,2\n", "'Magnitude' names no unit"},
        {"Hz,Response (mV/Pa),Phase\n20,9,0\n8000,10,0\n", "heading 'Response (mV/Pa)'"},
        {"Hz,dB,Phase (cycles)\n20,9,0\n8000,10,0\n", "'cycles' in the heading"},
        {"f,real,imag\n20,1,0\n8000,1,0\n", "must name a frequency and a gain"},
        {"* Freq(Hz) Z(Ohms) Phase(degrees)\n20 8 0\n8000 9 0\n", "holds an impedance"},
        {"Freq,Gain (%)\n20,90\n8000,110\n", "the heading 'Gain (%)'"},
        {"Hz,Attenuation (dB)\n20,1\n8000,2\n", "the heading 'Attenuation (dB)'"},
        {"Frequency,0 deg,90 deg\n20,1,2\n8000,1,2\n", "the heading '0 deg' is not known"},
        {"Freq (Hz)  0deg  90deg\n20 1 2\n8000 1 2\n", "the heading '0deg' is not known"},
        {"# Hz, on axis, off axis\n20 1 2\n8000 1 2\n", "the heading 'on axis' is not known"},
        {"Hz\tmV/Pa\n20\t11\n8000\t12\n", "the heading 'mV/Pa' is not known"},
        {"Frequency (Hz),Deviation (%)\n20,4\n8000,9\n", "'Deviation (%)' is not known"},
        {"Hz,Correction to add (dB)\n20,1\n8000,2\n", "has a sign"},
        {"Hz,ratio\n20,0\n8000,1\n", "line 2: 20 Hz, -inf dB"},
        {"l0 -6\n20 -6\n8000 12\n", "line 1: a value is not a number"},
        {"Title\n10\n20 -6\n8000 12\n", "line 2: a value is not a number, or is missing"},
        {"n/a,-6\n20,-6\n8000,12\n", "line 1: a value is not a number"},
    };
    for (size_t i = 0; i < BS_COUNT(cases); i++)
        assert_mentions(summary_of(cases[i][0]), cases[i][1]);
}

UNIT_TEST(a_long_file_is_thinned_and_keeps_its_shape)
{
    FILE *file = fopen("m.txt", "w");
    for (int hz = 0; hz <= 24000; hz++)
        fprintf(file, "%d %.6f\n", hz, 3 * sin(hz / 50.0));
    fclose(file);
    json_t *values = bs_calibration_read_response("m.txt", &error);
    assert_true(bs_calibration_check_curve(values, &error));
    struct bs_gain_curve curve = bs_calibration_curve(values);
    assert_true(curve.points[500].frequency_hz == 500 &&
                curve.points[curve.count - 1].frequency_hz == 24000);
    for (const struct bs_gain_point *point = curve.points + 1; point < curve.points + curve.count;
         point++) {
        double middle_hz = (point->frequency_hz + point[-1].frequency_hz) / 2;
        assert_float_equal((float)((point->gain_db + point[-1].gain_db) / 2),
                           (float)(3 * sin(middle_hz / 50)), 0.1F);
    }
    free(curve.points);
    json_decref(values);
}

UNIT_TEST(each_makers_sensitivity_keeps_its_reference)
{
    static const char *const cases[][2] = {
        {"*1000Hz\t-38.5\n\t", "-38.5 volt_per_pascal 0"},
        {"Sensitivity: 10 mV/Pa", "-40 volt_per_pascal 0"},
        {"Sensitivity -20,5 dBFS", "-20.5 full_scale_at_94_db 0"},
        {"\"Sens Factor =-.75dB, AGain =18dB, SERNO: 7\"", "-0.75 minidsp 18"},
        {"Sensitivity 12", "0 none 0"},
    };
    for (size_t i = 0; i < BS_COUNT(cases); i++) {
        char text[128];
        snprintf(text, sizeof text, "%s\n20 0\n8000 1\n", cases[i][0]);
        json_t *values = read_text(text), *found = json_object_get(values, "sensitivity");
        assert_non_null(values);
        snprintf(text, sizeof text, "%g %s %g", bs_json_number(found, "db", 0),
                 bs_json_text(found, "reference", "none"), bs_json_number(found, "gain_db", 0));
        assert_string_equal(text, cases[i][1]);
        json_decref(values);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_header_is_followed),
        scratch_test(what_is_not_understood_is_named),
        scratch_test(a_long_file_is_thinned_and_keeps_its_shape),
        scratch_test(each_makers_sensitivity_keeps_its_reference),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
