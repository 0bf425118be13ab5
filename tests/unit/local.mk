check_PROGRAMS += tests/unit/base
tests_unit_base_SOURCES = tests/unit/base.c
tests_unit_base_LDADD = $(BASE_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/measure
tests_unit_measure_SOURCES = tests/unit/measure.c
tests_unit_measure_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/scan_folder tests/unit/table
tests_unit_scan_folder_SOURCES = tests/unit/scan_folder.c tests/unit/scratch.h
tests_unit_scan_folder_LDADD = $(FORMATS_LINK) $(CMOCKA_LIBS)
tests_unit_table_SOURCES = tests/unit/table.c tests/unit/scratch.h
tests_unit_table_LDADD = $(FORMATS_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/acoustics
tests_unit_acoustics_SOURCES = tests/unit/acoustics.c
tests_unit_acoustics_LDADD = $(ACOUSTICS_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/lips
tests_unit_lips_SOURCES = tests/unit/lips.c
tests_unit_lips_LDADD = libsynth.a $(LIPS_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/partitioned
tests_unit_partitioned_SOURCES = tests/unit/partitioned.c
tests_unit_partitioned_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/convolver tests/unit/folded tests/unit/switcher
tests_unit_folded_SOURCES = tests/unit/folded.c
tests_unit_folded_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)
tests_unit_switcher_SOURCES = tests/unit/switcher.c
tests_unit_switcher_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)
tests_unit_convolver_SOURCES = tests/unit/convolver.c
tests_unit_convolver_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/rig_grbl
tests_unit_rig_grbl_SOURCES = tests/unit/rig_grbl.c
tests_unit_rig_grbl_LDADD = $(RIG_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/rig_sound
tests_unit_rig_sound_SOURCES = tests/unit/rig_sound.c
tests_unit_rig_sound_LDADD = $(RIG_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/plot
tests_unit_plot_SOURCES = tests/unit/plot.c
tests_unit_plot_LDADD = $(PLOT_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/lines
tests_unit_lines_SOURCES = tests/unit/lines.c
tests_unit_lines_LDADD = $(DAEMON_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/fft
tests_unit_fft_SOURCES = tests/unit/fft.c
tests_unit_fft_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/migrate
tests_unit_migrate_SOURCES = tests/unit/migrate.c tests/unit/scratch.h
tests_unit_migrate_LDADD = $(DAEMON_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/calibration tests/unit/night
tests_unit_calibration_SOURCES = tests/unit/calibration.c
tests_unit_calibration_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)
tests_unit_night_SOURCES = tests/unit/night.c
tests_unit_night_LDADD = $(DAEMON_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/analysis
tests_unit_analysis_SOURCES = tests/unit/analysis.c
tests_unit_analysis_LDADD = $(ANALYSIS_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/player
tests_unit_player_SOURCES = tests/unit/player.c tests/unit/scratch.h
tests_unit_player_LDADD = $(FORMATS_LINK) $(SYNTH_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/design
tests_unit_design_SOURCES = tests/unit/design.c
tests_unit_design_LDADD = $(ANALYSIS_LINK) $(CMOCKA_LIBS)
check_PROGRAMS += tests/unit/soloist
tests_unit_soloist_SOURCES = tests/unit/soloist.c
tests_unit_soloist_LDADD = $(SYNTH_LINK) $(CMOCKA_LIBS)
tests_unit_soloist_LDFLAGS = -Wl,--wrap=bs_alloc
