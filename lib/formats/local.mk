noinst_LIBRARIES += libformats.a
libformats_a_SOURCES = \
	lib/formats/answers.c lib/formats/answers.h \
	lib/formats/bore_file.h \
	lib/formats/bore_read.c \
	lib/formats/bore_write.c \
	lib/formats/calibration.c lib/formats/calibration.h \
	lib/formats/calibration_read.c \
	lib/formats/controls_file.c lib/formats/controls_file.h \
	lib/formats/csv.c lib/formats/csv.h \
	lib/formats/fingering.c lib/formats/fingering.h \
	lib/formats/folder.c lib/formats/folder.h \
	lib/formats/gesture.c lib/formats/gesture.h \
	lib/formats/heading.c lib/formats/heading.h \
	lib/formats/impedance_file.h \
	lib/formats/impedance_read.c \
	lib/formats/impedance_write.c \
	lib/formats/instrument.c lib/formats/instrument.h \
	lib/formats/instrument_parts.h \
	lib/formats/midi_file.c lib/formats/midi_file.h \
	lib/formats/midi_pairs.c lib/formats/midi_pairs.h \
	lib/formats/midi_reader.c \
	lib/formats/midi_track.c lib/formats/midi_track.h \
	lib/formats/modelled.c lib/formats/modelled.h \
	lib/formats/openwind.c \
	lib/formats/scan.h \
	lib/formats/scan_layout.h \
	lib/formats/scan_read.c \
	lib/formats/scan_write.c \
	lib/formats/sound.c lib/formats/sound.h \
	lib/formats/sound_damage.c lib/formats/sound_damage.h \
	lib/formats/sound_reader.c lib/formats/sound_reader.h \
	lib/formats/sound_writer.c lib/formats/sound_writer.h \
	lib/formats/table.c lib/formats/table.h \
	lib/formats/table_loose.c \
	lib/formats/table_numbers.c \
	lib/formats/table_rows.c lib/formats/table_rows.h \
	lib/formats/text.c lib/formats/text.h \
	lib/formats/voice_file.h \
	lib/formats/voice_read.c \
	lib/formats/voice_write.c

FORMATS_LINK = libformats.a libsynth.a libacoustics.a $(SNDFILE_LIBS) $(PROTO_LINK)
