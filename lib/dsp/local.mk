noinst_LIBRARIES += libdsp.a
libdsp_a_SOURCES = lib/dsp/fft.c lib/dsp/fft.h lib/dsp/spectrum.c lib/dsp/spectrum.h

DSP_LINK = libdsp.a $(FFTW_LIBS) $(SAMPLERATE_LIBS) $(BASE_LINK)

# Measuring
libdsp_a_SOURCES += \
	lib/dsp/bands.c lib/dsp/bands.h \
	lib/dsp/excitation.c lib/dsp/excitation.h \
	lib/dsp/fade.h \
	lib/dsp/ir.c lib/dsp/ir.h \
	lib/dsp/match.c lib/dsp/match.h \
	lib/dsp/mls.c lib/dsp/mls.h \
	lib/dsp/quality.c lib/dsp/quality.h \
	lib/dsp/response.c lib/dsp/response.h \
	lib/dsp/series.c lib/dsp/series.h \
	lib/dsp/sweep.c lib/dsp/sweep.h

# Convolving
libdsp_a_SOURCES += \
	lib/dsp/convolver.c lib/dsp/convolver.h \
	lib/dsp/folded.c lib/dsp/folded.h lib/dsp/folded_internal.h \
	lib/dsp/folded_avx2.c lib/dsp/folded_portable.c \
	lib/dsp/folded_butterflies.h lib/dsp/folded_passes.h \
	lib/dsp/hall.c lib/dsp/hall.h \
	lib/dsp/overlap.c lib/dsp/overlap.h \
	lib/dsp/partitioned.c lib/dsp/partitioned.h \
	lib/dsp/resample.c lib/dsp/resample.h \
	lib/dsp/switcher.c lib/dsp/switcher.h

# Deconvolving any excitation
libdsp_a_SOURCES += \
	lib/dsp/divide.c lib/dsp/divide.h \
	lib/dsp/passband.c lib/dsp/passband.h \
	lib/dsp/sequel.c lib/dsp/sequel.h \
	lib/dsp/spill.c lib/dsp/spill.h

# Inverting
libdsp_a_SOURCES += \
	lib/dsp/inverse.c lib/dsp/inverse.h lib/dsp/inverse_grid.c lib/dsp/inverse_grid.h \
	lib/dsp/inverse_lsq.c lib/dsp/inverse_minphase.c \
	lib/dsp/survey.c lib/dsp/survey.h

# Following a performance
libdsp_a_SOURCES += \
	lib/dsp/notes.c lib/dsp/notes.h lib/dsp/pitch.c lib/dsp/pitch.h \
	lib/dsp/segmented.c lib/dsp/segmented.h

# Calibrating
libdsp_a_SOURCES += \
	lib/dsp/compare.c lib/dsp/compare.h lib/dsp/correct.c lib/dsp/correct.h \
	lib/dsp/delay.c lib/dsp/delay.h lib/dsp/pair.c lib/dsp/pair.h lib/dsp/tone.c lib/dsp/tone.h
