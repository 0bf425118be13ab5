"""Whatever could change the meaning of a bore or an impedance is followed, or refused by name."""

from pathlib import Path

import numpy as np
import pytest

from heads import Head
from programs import SOURCE, borescan, borescan_json, public_data

# A cup, a step and a cone: millimetres from the mouthpiece, and radii.
BORE = np.array([[0, 8], [20, 2], [20, 5], [520, 5], [900, 40]])
HZ = np.arange(100, 400, 5.0)
Z = sum(4e7 / (1 + 25j * (HZ / peak - peak / HZ)) for peak in (150, 310))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(*columns, gap=","):
    return "".join(gap.join(f"{value:.10g}" for value in row) + "\n" for row in zip(*columns))


def write(text, name="in.txt"):
    Path(name).write_text(text)
    return name


def bore(text, *options):
    """The points from the mouthpiece, and what was said."""
    done = borescan("reshape", write(text), "-o", "out.csv", *options)
    points = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    return points - [points[0, 0], 0], done.stderr


def impedance(text, *options):
    done = borescan("impedance", write(text), "-o", "out.csv", *options)
    hz, real, imag = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
    assert hz == pytest.approx(HZ)
    return real + 1j * imag, done.stderr


X, R = BORE.T
METRES = rows(X / 1000, R / 1000, gap=" ")
SECTIONS = rows([20, 500, 380], [16, 10, 10], [4, 10, 80])


@pytest.mark.parametrize("text, said", [
    ("# Columns: axial position (m), inner diameter (m)\n" + rows(X / 1000, R / 500), "diameters"),
    ("% 1st column: x in cm; 2nd column: diameter in mm\n" + rows(X / 10, 2 * R), "in cm"),
    ("# Bach 37, all dimensions in mm\n# diameters\n" + rows(X, 2 * R), "diameters in mm"),
    ("# x d\n# mm in\n" + rows(X, R / 12.7, gap=" "), "diameters in in"),
    ("Distance mm Inner diameter mm\n" + rows(X, 2 * R, gap=" "), "(column 2)"),
    ("# distances are from the bell, in mm\n" + rows(900 - X, R), "from the bell in mm"),
    ("# position radius\n" + METRES, "from the mouthpiece"),
    ("Bore radius\nLänge [cm];Durchmesser [mm]\n" + rows(X / 10, 2 * R, gap=";"), "in cm"),
    ("Distance from the mouthpiece to the bell (mm),r_mm\n" + rows(X, R), "from the mouthpiece"),
    ("Location (mm),Dia (mm)\n" + rows(900 - X, 2 * R), "from the bell"),
    ("No,x (in),O.D. (in),I.D. (in)\n" + rows(X, X / 25.4, R, R / 12.7), "(column 4)"),
    ("ID,x_mm,outer radius (mm),radius error (mm),radius_mm\n" + rows(X, X, X, X, R), "(column 5)"),
    ("x_mm,d_in_mm,d_out_mm\n" + rows(X, 2 * R, 2 * R + 1), "(column 2)"),
    ("x_mm,Area (cm²)\n" + rows(X, np.pi * R ** 2 / 100), "areas in cm2"),
    ("L (mm),D1 (mm),D2 (mm)\n" + SECTIONS, "lengths of sections"),
    ("length,d_in,d_out\nmm,mm,mm\n" + SECTIONS, "columns 2 and 3"),
    ("part,r_start_mm,r_end_mm,start_cm,end_cm\ncup,8,2,0,2\npipe,5,5,2,52\nbell,5,40,52,90\n",
     "columns 2 and 3"),
    ("# x0 x1 D0 D1 type\n0 .02 .016 .004 cone\n.02 .52 .01 .01\n.52 .9 .01 .08 cone\n",
     "diameters in m"),
    ("FS=44100; % Hz\nbore = [0,16; 20,4; ...\n20,10;520,10 % pipe\n900,80];\nvdl=[20,20];\n",
     "as NESS reads it"),
    ("% radius\nbore=[" + METRES.replace("\n", ";\n") + "];\n", "radii in m"),
    ("Distancia (mm);Diámetro (mm)\n" + rows(X, 2 * R, gap=";"), "diameters in mm"),
    ("x_mm,diameter_mm,measured diameter (mm),d2\n" + rows(X, 2 * R, X, X), "(column 2)"),
    ("# second column: ID\n" + rows(X / 1000, R / 500), "diameters in m"),
    ("# col 1 = x, col 2 = Ø (calipers)\n" + rows(X / 1000, R / 500), "diameters in m"),
    ("# second column: circumference\n" + METRES, "as 'circumference', which is not known"),
    ("Length (mm),Entry diameter (mm),Exit diameter (mm)\n" + SECTIONS, "columns 2 and 3"),
    ("Part,L (mm),D1 (mm),D2 (mm)\n#3 cup,20,16,4\n*pipe,500,10,10\n#37,380,10,80\n# old,9,9,9\n"
     "Total,900,36,94\n", "lengths of sections"),
    ('x (mm),Dia (")\n' + rows(X, R / 12.7), "diameters in in"),
    ("# x = 0 at the bell\nx (mm),r (mm)\n" + rows(900 - X, R), "from the bell"),
    ("x (mm),r (mm),d (cm),No.\n" + rows(X, R, R / 5, X), "radii in mm (column 2)"),
    # What is only a remark changes nothing.
    ("x_mm,r_mm\n#10,3\n" + rows(X, R), "radii in mm"),
    ('"Cornet, diameters"\nx (mm),d (mm)\n' + rows(X, 2 * R), "diameters in mm"),
    ("# ID 4711\n# column 20 of the catalogue\n" + METRES, "radii in m"),
    ("# Tube length and bell diameter as in the drawing\n" + METRES, "radii in m"),
    ("# F horn, D side\n" + METRES, "radii in m"),
    ("# Bell diameter 80 mm, length 900 mm\n# converted from inches\n" + METRES, "radii in m"),
    ("# x and r, in mm\n# large bell diameter\n" + METRES, "radii in m"),
    ("# scanned from the bell\n# diameters were halved, radii\n" + METRES, "from the mouthpiece"),
])
def test_one_bore_under_many_headings(text, said):
    points, stderr = bore(text)
    assert points == pytest.approx(BORE, abs=1e-5)
    assert said in stderr and "16 mm across at the mouthpiece end, and 80 mm at the bell" in stderr


@pytest.mark.parametrize("text, warning", [
    ("x_mm,radius_mm,x2\n" + rows(X, R, X), "the column 'x2' is not used"),
    ("x_mm,radius_mm,Wall (mm)\n" + rows(X, R, R), "'Wall (mm)' is not used; each row is read as"),
    ("L (mm),D1 (mm),D2 (mm),Flare\n" + SECTIONS.replace("\n", ",0.7\n"), "'Flare' is not used"),
    ("# outer radii\nx_mm,radius_mm\n" + rows(X, R), "line 1 speaks of the outside"),
    ("Taken from the bell by rod\nx,r\n" + rows(X / 1000, R / 1000), "line 1 speaks of the bell"),
    ("# x A\n" + METRES, "the second column as 'A', which is not known"),
    ("# area function\n" + METRES, "line 1 speaks of an area")])
def test_what_may_change_a_bore_but_is_not_followed_gets_a_warning(text, warning):
    points, said = bore(text)
    assert points == pytest.approx(BORE) and said.count("warning") == 1 and warning in said


def test_the_table_that_a_scan_gives_is_read_without_a_word():
    header = "position_mm,radius_mm,uncertainty_mm,plane_limit_hz,plane_waves\n"
    points, said = bore(header + rows(900 - X, R, R, R, R))
    assert points == pytest.approx(BORE) and not said


def test_a_bore_that_narrows_from_its_start_may_be_listed_from_the_bell():
    text = "x (mm),r (mm)\n" + rows(900 - X, R)
    assert "much wider at the mouthpiece end" in bore(text)[1]
    points, said = bore(text, "--origin", "bell")
    assert points == pytest.approx(BORE) and "warning" not in said
    assert "warning" not in bore("x (mm),r (mm)\n" + rows(X[:2], R[:2]))[1]


def test_sections_of_one_width_are_cylinders():
    for text in ("section length (mm),diameter (mm)\n100,10\n50,20\n",
                 "x_mm,length_mm,diameter_mm\n0,100,10\n100,50,20\n"):
        assert bore(text)[0].tolist() == [[0, 5], [100, 5], [100, 10], [150, 10]]
    assert "does not start at 0" in bore("length_mm,diameter_mm\n100,10\n150,20\n")[1]


DEGREES, RADIANS = np.degrees(np.angle(Z)), np.angle(Z)
TURNS = 2 * np.pi * (HZ < 120) * 3


@pytest.mark.parametrize("text, options", [
    ("omega,Re(Z_in),Im(Z_in)\n" + rows(2 * np.pi * HZ, Z.real, Z.imag), ()),
    ("omega (1/s),real,imag\n" + rows(2 * np.pi * HZ, Z.real, Z.imag), ()),
    ("f,R e,I m\nrad/s,,\n" + rows(2 * np.pi * HZ, Z.real, Z.imag), ("--columns", "real-imag")),
    ("Fréquence (kHz);Résistance (MΩ);Réactance (kΩ)\n"
     + rows(HZ / 1e3, Z.real / 1e6, Z.imag / 1e3, gap=";"), ()),
    ("# frequency in kHz\n# values in MPa·s·m⁻³\n" + rows(HZ / 1e3, Z.real / 1e6, Z.imag / 1e6),
     ("--columns", "real-imag")),
    ("# Data: frequency, imaginary part of Z, real part of Z; Zc = 2e6\n"
     + rows(HZ, Z.imag, Z.real, gap=" "), ()),
    ("* magnitude in dB\n* phase in radians\n" + rows(HZ, 20 * np.log10(abs(Z)), RADIANS), ()),
    ("f,|Z| (dB re 1 MPa s/m3),∠Z (°)\n" + rows(HZ, 20 * np.log10(abs(Z) / 1e6), DEGREES), ()),
    ("Freq,Z_in,Phase\n" + rows(HZ, abs(Z), DEGREES), ()),
    ("Freq,Z (cgs),phi\n" + rows(HZ, abs(Z) / 1e5, DEGREES % 360), ()),
    ("Freq,Z horn,Phase\n" + rows(HZ, abs(Z), RADIANS + TURNS), ()),
    ("freq,absZ,argZ\n" + rows(HZ, abs(Z), RADIANS - 4 * np.pi), ()),
    ("f,Z_GOhm,phase_deg\n" + rows(HZ, abs(Z) / 1e9, DEGREES), ()),
    ("Hz Ohm deg\n" + rows(HZ, abs(Z), DEGREES, gap=" "), ()),
    ("f,Re(Y),Im(Y),Zmag,Zphase\n" + rows(HZ, HZ, HZ, abs(Z), DEGREES), ()),
    ("f,Betrag (Pa*s/m**3),Winkel (Grad)\n" + rows(HZ, abs(Z), DEGREES), ()),
    # What is only a remark changes nothing.
    ("# level in dB\nf,real,imag\n" + rows(HZ, Z.real, Z.imag), ()),
    ("# level in dB\nf,|Z|,phase (deg)\n" + rows(HZ, abs(Z), DEGREES), ()),
    ("# from the reflection\n# gain\n# phase in degrees\n" + rows(HZ, Z.real, Z.imag), ()),
    # The option decides.
    ("Freq,Horn 3,Phase\n" + rows(HZ, abs(Z), RADIANS), ("--columns", "magnitude-radians")),
    ("f,mag,phase (deg)\n" + rows(HZ, abs(Z), RADIANS), ("--columns", "magnitude-radians")),
    ("f,mag,phase\n" + rows(HZ, Z.real, Z.imag), ("--columns", "real-imag")),
    ("a,b,c\n" + rows(HZ, abs(Z), DEGREES), ("--columns", "magnitude-degrees")),
    (rows(HZ, Z.real, Z.imag, abs(Z)), ("--columns", "real-imag")),
    ("f,Level (dB),phase\n" + rows(HZ, 20 * np.log10(abs(Z)), DEGREES),
     ("--columns", "magnitude-degrees")),
])
def test_one_impedance_under_many_headings(text, options):
    found, said = impedance(text, *options)
    assert found == pytest.approx(Z, rel=1e-6) and "was read as an impedance" in said


POLAR = rows(HZ, abs(Z), DEGREES)


@pytest.mark.parametrize("text, warning", [
    ("f,Re Z open,Im Z open,Re Z valve1,Im Z valve1\n" + rows(HZ, HZ, HZ, Z.real, Z.imag),
     "'Re Z open' is not used; the curve is that of 'Re Z valve1'"),
    ("Input admittance\nf,real,imag\n" + rows(HZ, Z.real / 1e7, Z.imag / 1e7),
     "line 1 may speak of an admittance")])
def test_what_may_be_another_curve_gets_a_warning(text, warning):
    assert warning in borescan("impedance", write(text)).stderr


@pytest.mark.parametrize("text, cause", [
    ("x_mm,OD (mm)\n0,9\n90,12\n", "'OD (mm)' is not the inside"),
    ("x_mm,wall diameter (mm),n\n0,9,1\n90,12,2\n", "'x_mm', 'wall diameter (mm)' names neither"),
    ("x_mm,rod diameter (mm),n\n0,9,1\n90,12,2\n", "'x_mm', 'rod diameter (mm)', 'n'"),
    ("x (dm),r (mm),d (mm)\n0,4,8\n9,5,10\n", "'dm' in the heading 'x (dm)'"),
    ("x_mm,radius_mm\ncm,mm\n0,4\n9,5\n", "'x_mm (cm)' has two units"),
    ("x_mm,d1_mm,d2_mm\n0,9,9.2\n90,12,12.1\n", "'d1_mm' and 'd2_mm' give two widths"),
    ("x_mm,r_mm\n0,4\n9,5\nx_cm,r_mm\n20,6\n", "line 4: 'x_cm' is not a number"),
    ("length_mm,d_mm\n10,9\n90,12\n20,12\n", "section_length_mm"),
    ("r0_mm,r1_mm,x0_mm,x1_mm\n4,5,0,10\n5,5,20,30\n", "line 3: the section does not start"),
    ("L_mm,r0_mm,r1_mm,shape\n90,4,5,bessel\n", "line 2: a section of the shape 'bessel'"),
    ("# diameters taken with calipers\n" + METRES, "line 1 speaks of a diameter"),
    ("# Bach\n# the second column is the OD\n" + METRES, "line 2 says that the second column"),
    ("# column 2: area\n" + METRES, "the second column is 'area'"),
    ("f,Z_Mrayl,phase_deg\n" + POLAR, "'Z_Mrayl' has two units, or one that does not fit"),
    ("f,Z_transfer,phase_deg\n" + POLAR, "another kind of impedance"),
    ("# diameters in mm\n0 8\n1.2 20\n", "the unit of one column only"),
    ("O .008\n" + METRES, "line 1: a value is not a number"),
    ("#N/A .008\n" + METRES, "line 1: a value is not a number"),
    ("0\n" + METRES, "line 1: a value is not a number, or is missing"),
    ("f (rpm),real,imag\n" + POLAR, "'rpm' in the heading 'f (rpm)'"),
    ("f,Z (Pa s/m),phase\n" + POLAR, "'Z (Pa s/m)' has two units"),
    ("f,Z (10^6 ohm),phase\n" + POLAR, "in the heading 'Z (10^6 ohm)'"),
    ("f,log(Z),phase\n" + POLAR, "'log(Z)' has a sign, a factor or a function"),
    ("f,|Z|^2,phase\n" + POLAR, "'|Z|^2' has a sign, a factor or a function"),
    ("f,Re(Z),-Im(Z)\n" + POLAR, "'-Im(Z)' has a sign"),
    ("f,|Z|,\u2212Phase (deg)\n" + POLAR, "Phase (deg)' has a sign"),
    ("f,|Z|/1000,phase\n" + POLAR, "in the heading '|Z|/1000'"),
    ("x (mm),2r (mm)\n0,8\n90,9\n", "'2r (mm)' has a sign, a factor"),
    ("x (mm),d / 2 (mm)\n0,4\n90,5\n", "'d / 2 (mm)' has a sign, a factor"),
    ("# z(m) 2r(m)\n" + METRES, "'2r(m)' has a sign, a factor"),
    ("x (mm),Diameter (mm),ID (mm)\n0,9,8\n90,11,10\n", "'Diameter (mm)' and 'ID (mm)' give"),
    ("Distance from end (mm),r (mm)\n0,9\n90,8\n", "names an end, but not which"),
    ("f,|Z|,arg(Z)/\u03c0\n" + POLAR, "has a sign, a factor"),
    ("f,Re(R),Im(R)\n" + POLAR, "'Im(R)' holds an admittance, a reflection"),
    ("# k Re(Z) Im(Z)\n" + rows(HZ, Z.real, Z.imag, gap=" "), "'k' is not known as a frequency"),
    ("f,1/Z,phase\n" + POLAR, "'1/Z' holds an admittance"),
    ("f,Coherence,phase\n" + POLAR, "'Coherence'"),
    ("Hz,dB,deg\n" + POLAR, "not an impedance: the column 'dB'"),
    ("Frequency (Hz),SPL\n100,70\n200,80\n300,70\n", "not an impedance: the column 'SPL'"),
    ("f,Re(Y),Im(Y)\n" + POLAR, "holds an admittance"),
    ("* SPL\n" + POLAR, "not an impedance: line 1"),
    ("f,Z,phase\n" + rows(HZ, abs(Z), RADIANS - HZ / 7), "the phase names no unit"),
])
def test_what_is_not_understood_is_named(text, cause):
    assert cause in borescan("impedance", write(text), status=1).stderr


@pytest.mark.parametrize("holes", [
    "Hole,Distance from bell (cm),Hole diameter (in),Chimney height (mm),Bore diameter (mm),OD\n"
    f"trou_é,60,{6 / 25.4},4,10,20\n",
    "# label x d chimney\n! unit = mm\ntrou_e\u0301 300 6 4\n",
    "Hole,x (mm),Diameter (mm),Wall (mm)\ntrou_é,300,6,4\n",
    "label x radius l\ncm mm m\ntrou_é 30 3 .004\n",
    "Measured from the bell\nHole #,Distance (mm),Diameter (mm),Chimney (mm)\ntrou_é,600,6,4\n",
    "Hole,From the foot end: x (mm),Bore diameter (mm),Hole size (mm),l\ntrou_é,600,10,6,4\n",
    f"# hole diameters in inches\nlabel,type,x (mm),diameter,l\ntrou_é,hole,300,{6 / 25.4},4\n",
    "# all dimensions in mm\nname;position;r;l\ntrou_é;300;3;4\n"])
def test_one_hole_under_many_headings(holes):
    write("label re\u0301\ntrou_e\u0301 o\n", "chart.txt")
    said = borescan("reshape", write(METRES), "--holes", write(holes, "holes.txt"), "--chart",
                    "chart.txt", "--fingers", "ré", "-o", "out.ow").stderr
    [row] = [line.split() for line in Path("out.ow").read_text().splitlines() if "hole" in line]
    assert [float(cell) for cell in row[2:5]] == pytest.approx([300, 4, 3])
    assert "of holes and valves with 1 row: places from the" in said


@pytest.mark.parametrize("holes, cause", [
    ("label,x (furlong),r,l\na,1,1,1\n", "'furlong' in the heading"),
    ("! diameter = False\nlabel x diameter l\na .3 .006 .004\n", "'diameter' contradicts"),
    ("Hole,Distance to end (mm),r,l\na,300,3,4\n", "names an end, but not which"),
    ("Valve,x (mm),r,l\na,300,5,90\n", "line 2: a valve needs its reconnection"),
    ("label,x,r,l\na,#DIV/0!,.003,.004\n", "'#DIV/0!'"),
    ("label,x,r,d,l\na,.3,.003,.006,.004\n", "'r' and 'd' hold the same")])
def test_a_hole_that_is_not_understood_is_named(holes, cause):
    assert cause in borescan("reshape", write(METRES), "--holes", write(holes, "holes.txt"),
                             status=1).stderr


@pytest.mark.parametrize("option, name", [("-o", "z.mat"), ("-o", "z.sofa"), ("--echoes", "z.wav")])
def test_a_table_under_another_ending_is_refused_before_any_work(option, name):
    done = borescan("impedance", "trumpet", option, name, status=2)
    assert "does not write" in done.stderr and not done.stdout


def test_degrees_below_the_first_resonance_are_not_in_doubt():
    text = "f,Z,phase\n" + rows(HZ[:8], abs(Z[:8]), DEGREES[:8])
    assert "phases in degrees" in borescan("impedance", write(text)).stderr


def test_a_numbered_hole_is_no_comment():
    write("label,A\n#1,x\n#2,o\n", "chart.csv")
    borescan("reshape", write(METRES), "--chart", "chart.csv", "-o", "out.ow", "--holes",
             write("label,x,r,l\n#1,.3,.003,.004\n# 2,.4,.003,.004\n#2,.5,.003,.004\n", "h.csv"))
    assert Path("out.ow").read_text().count(" hole ") == 2
    assert borescan_json("impedance", "out.ow", "--fingers", "A", "--waves", "plane")["peaks"]


def test_each_end_of_a_valve_is_measured_from_where_its_heading_says():
    write("Valve,x (mm),r,l,Return from bell (mm)\n*v1,300,5,90,580\n", "valves.csv")
    borescan("reshape", write(METRES), "--holes", "valves.csv", "-o", "out.ow")
    [row] = [line.split() for line in Path("out.ow").read_text().splitlines() if " valve " in line]
    assert [float(row[2]), float(row[-1])] == pytest.approx([300, 320])


def test_a_chart_whose_legend_is_the_other_way_round_is_refused():
    tables = ("--holes", write("label,x,r,l\nh,.3,.003,.004\n", "h.csv"), "--chart", "chart.csv")
    write("# 1 = closed, 0 = open\nNote,h\nA,1\n", "chart.csv")
    borescan("reshape", write(METRES), *tables)
    write("# 1 = open, 0 = closed\nNote,h\nA,1\n", "chart.csv")
    assert "line 1 says that 1 is open" in borescan("reshape", "in.txt", *tables, status=1).stderr


def test_a_whole_instrument_lends_its_holes_and_its_chart():
    borescan("reshape", "clarinet", "-o", "whole.ow")
    write(Path("whole.ow").read_text().split("********** Side")[0])
    for options in (("--holes", "whole.ow"), ("--holes", "whole.ow", "--chart", "whole.ow")):
        borescan("reshape", "in.txt", *options, "-o", "again.ow")
        assert Path("again.ow").read_text() == Path("whole.ow").read_text()


def test_among_several_files_the_option_is_for_those_that_do_not_say():
    write("frequency_hz,real,imag\n" + rows(HZ, Z.real, Z.imag), "own.csv")
    result = borescan_json("compare", "own.csv", write(POLAR), "--columns", "magnitude-degrees")
    assert [each["file"] for each in result["read_as"]] == ["own.csv", "in.txt"]
    assert "real parts" in result["read_as"][0]["as"] and "degrees" in result["read_as"][1]["as"]


def test_only_foreign_files_are_remarked_on_and_never_on_standard_output():
    done = borescan("impedance", write(METRES), "--waves", "plane", "--high-hz", 400, "-o", "z.csv")
    assert "was read" not in done.stdout and done.stderr.count("\n") == 1
    for verb, own in [("reshape", "b.csv"), ("reshape", "b.ow"), ("impedance", "z.txt"),
                      ("impedance", "z.zma"), ("impedance", "z.csv")]:
        borescan(verb, "in.txt" if verb == "reshape" else "z.csv", "-o", own)
        assert "was read" not in borescan(verb, own).stderr


def test_a_head_that_an_editor_saved_again_is_read():
    text = (SOURCE / "tests" / "formats" / "head-1.head").read_text()
    head = Head((15, 50), radius_mm=5, rate_hz=8000, taps=512)
    head.write(Path("ir.wav"), head.closed(120))
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        Path("h.head").write_text(text, encoding, newline="\r\n")
        borescan("impedance", "ir.wav", "--head", "h.head", "--step-hz", 99, "-o", encoding)
        assert Path(encoding).read_text() == Path("utf-8").read_text()


def test_the_public_horn_is_in_radians():
    result = borescan_json("impedance", public_data("brass/Lisa_Conn_8D_D_horn.csv"))
    assert "radians" in result["read_as"][0]["as"]
    assert any(abs(peak["frequency_hz"] - 144.5) < 1.5 for peak in result["peaks"])
