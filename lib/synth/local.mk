noinst_LIBRARIES += libsynth.a
libsynth_a_SOURCES =
libsynth_a_SOURCES += lib/synth/additive.c lib/synth/additive.h
libsynth_a_SOURCES += lib/synth/attack.c lib/synth/attack.h lib/synth/spline.h
libsynth_a_SOURCES += lib/synth/controls.c lib/synth/controls.h
libsynth_a_SOURCES += lib/synth/melody.c lib/synth/melody.h
libsynth_a_SOURCES += lib/synth/midi.c lib/synth/midi.h
libsynth_a_SOURCES += lib/synth/oscillator.c lib/synth/oscillator.h
libsynth_a_SOURCES += lib/synth/performer.c lib/synth/performer.h
libsynth_a_SOURCES += lib/synth/phrasing.c lib/synth/phrasing.h
libsynth_a_SOURCES += lib/synth/player.c lib/synth/player.h
libsynth_a_SOURCES += lib/synth/soloist.c lib/synth/soloist.h
libsynth_a_SOURCES += lib/synth/timbre.c lib/synth/timbre.h
libsynth_a_SOURCES += lib/synth/voice.c lib/synth/voice.h

SYNTH_LINK = libsynth.a $(DSP_LINK)
