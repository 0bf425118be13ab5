noinst_LIBRARIES += libsynth.a
libsynth_a_SOURCES = \
	lib/synth/additive.c lib/synth/additive.h \
	lib/synth/attack.c lib/synth/attack.h \
	lib/synth/body.c lib/synth/body.h \
	lib/synth/builder.c lib/synth/builder.h \
	lib/synth/contour.c lib/synth/contour.h \
	lib/synth/controls.c lib/synth/controls.h \
	lib/synth/follower.c lib/synth/follower.h \
	lib/synth/held.c lib/synth/held.h \
	lib/synth/melody.c lib/synth/melody.h \
	lib/synth/midi.c lib/synth/midi.h \
	lib/synth/onset.c lib/synth/onset.h \
	lib/synth/oscillator.c lib/synth/oscillator.h \
	lib/synth/outline.c lib/synth/outline.h \
	lib/synth/partials.c lib/synth/partials.h \
	lib/synth/performer.c lib/synth/performer.h \
	lib/synth/phrasing.c lib/synth/phrasing.h \
	lib/synth/player.c lib/synth/player.h \
	lib/synth/salience.c lib/synth/salience.h \
	lib/synth/simulated.c lib/synth/simulated.h \
	lib/synth/soloist.c lib/synth/soloist.h \
	lib/synth/spline.h \
	lib/synth/timbre.c lib/synth/timbre.h \
	lib/synth/trend.c lib/synth/trend.h \
	lib/synth/voice.c lib/synth/voice.h

SYNTH_LINK = libsynth.a $(DSP_LINK)
