noinst_LIBRARIES += libformats.a
libformats_a_SOURCES = \
	lib/formats/head/head_file.c lib/formats/head/head_file.h \
	lib/formats/head/loads.c \
	lib/formats/instrument/bore_file.h \
	lib/formats/instrument/bore_layout.c \
	lib/formats/instrument/bore_read.c \
	lib/formats/instrument/bore_write.c \
	lib/formats/instrument/impedance_file.h \
	lib/formats/instrument/chart_read.c \
	lib/formats/instrument/holes_read.c \
	lib/formats/instrument/network_write.c \
	lib/formats/instrument/impedance_layout.c \
	lib/formats/instrument/impedance_read.c \
	lib/formats/instrument/impedance_write.c \
	lib/formats/instrument/instrument.c lib/formats/instrument/instrument.h \
	lib/formats/instrument/matlab.c \
	lib/formats/instrument/openwind.c \
	lib/formats/instrument/readers.h \
	lib/formats/listening/answer_sheet.c lib/formats/listening/answer_sheet.h \
	lib/formats/listening/answers.c lib/formats/listening/answers.h \
	lib/formats/listening/journal.c lib/formats/listening/journal.h \
	lib/formats/listening/plan_file.c lib/formats/listening/plan_file.h \
	lib/formats/listening/sitting.c lib/formats/listening/sitting.h \
	lib/formats/music/controls_file.c lib/formats/music/controls_file.h \
	lib/formats/music/fingering.c lib/formats/music/fingering.h \
	lib/formats/music/gesture.c lib/formats/music/gesture.h \
	lib/formats/music/midi_file.c lib/formats/music/midi_file.h \
	lib/formats/music/midi_pairs.c lib/formats/music/midi_pairs.h \
	lib/formats/music/midi_reader.c \
	lib/formats/music/midi_track.c lib/formats/music/midi_track.h \
	lib/formats/music/voice_file.h \
	lib/formats/music/voice_read.c \
	lib/formats/music/voice_write.c \
	lib/formats/scan/arrays.c lib/formats/scan/arrays.h \
	lib/formats/scan/mat.c lib/formats/scan/sofa.c \
	lib/formats/scan/calibration.c lib/formats/scan/calibration.h \
	lib/formats/scan/calibration_read.c \
	lib/formats/scan/folder.c lib/formats/scan/folder.h \
	lib/formats/scan/pascals.c lib/formats/scan/pascals.h \
	lib/formats/scan/scan.h \
	lib/formats/scan/scan_layout.h \
	lib/formats/scan/scan_read.c \
	lib/formats/scan/scan_write.c \
	lib/formats/sound/damage.c lib/formats/sound/damage.h \
	lib/formats/sound/modelled.c lib/formats/sound/modelled.h \
	lib/formats/sound/reader.c lib/formats/sound/reader.h \
	lib/formats/sound/rew.c lib/formats/sound/rew.h \
	lib/formats/sound/sound.c lib/formats/sound/sound.h \
	lib/formats/sound/writer.c lib/formats/sound/writer.h \
	lib/formats/table/columns.c lib/formats/table/columns.h \
	lib/formats/table/comments.c lib/formats/table/comments.h \
	lib/formats/table/csv.c lib/formats/table/csv.h \
	lib/formats/table/heading.c lib/formats/table/heading.h \
	lib/formats/table/loose.c \
	lib/formats/table/names.c \
	lib/formats/table/numbers.c \
	lib/formats/table/readings.c lib/formats/table/readings.h \
	lib/formats/table/rows.c lib/formats/table/rows.h \
	lib/formats/table/table.c lib/formats/table/table.h \
	lib/formats/table/text.c lib/formats/table/text.h \
	lib/formats/table/vocabulary.c lib/formats/table/vocabulary.h \
	lib/formats/table/words.c
