noinst_LIBRARIES += libacoustics.a
libacoustics_a_SOURCES = \
	lib/acoustics/air.c lib/acoustics/air.h \
	lib/acoustics/bore.c lib/acoustics/bore.h \
	lib/acoustics/edit.c lib/acoustics/edit.h \
	lib/acoustics/intonation.c lib/acoustics/intonation.h \
	lib/acoustics/transmission.c lib/acoustics/transmission.h \
	lib/acoustics/field.c lib/acoustics/field.h \
	lib/acoustics/impedance.c lib/acoustics/impedance.h \
	lib/acoustics/resonance.c lib/acoustics/resonance.h \
	lib/acoustics/instruments.c lib/acoustics/instruments.h \
	lib/acoustics/contrast.c lib/acoustics/contrast.h \
	lib/acoustics/fitting.c lib/acoustics/fitting.h \
	lib/acoustics/lips.c lib/acoustics/lips.h \
	lib/acoustics/locate.c lib/acoustics/locate.h \
	lib/acoustics/model.c lib/acoustics/model.h \
	lib/acoustics/shape.c lib/acoustics/shape.h \
	lib/acoustics/slice.c lib/acoustics/slice.h \
	lib/acoustics/radiation.c lib/acoustics/radiation.h \
	lib/acoustics/summit.c lib/acoustics/summit.h \
	lib/acoustics/tube.c lib/acoustics/tube.h \
	lib/acoustics/valves.c lib/acoustics/valves.h

ACOUSTICS_LINK = libacoustics.a $(BASE_LINK)

# The analysis of scans.
noinst_LIBRARIES += libanalysis.a
libanalysis_a_SOURCES = \
	lib/acoustics/banded.c lib/acoustics/banded.h \
	lib/acoustics/cone.c lib/acoustics/cone.h \
	lib/acoustics/dents.c lib/acoustics/dents.h \
	lib/acoustics/descent.c lib/acoustics/descent.h \
	lib/acoustics/intensity.c lib/acoustics/intensity.h \
	lib/acoustics/monitor.c lib/acoustics/monitor.h \
	lib/acoustics/profile.c lib/acoustics/profile.h \
	lib/acoustics/reflection.c lib/acoustics/reflection.h \
	lib/acoustics/rod.c lib/acoustics/rod.h \
	lib/acoustics/spectra.c lib/acoustics/spectra.h \
	lib/acoustics/tail.c lib/acoustics/tail.h \
	lib/acoustics/waves.c lib/acoustics/waves.h \
	lib/acoustics/profile_fit.c lib/acoustics/profile_fit.h lib/acoustics/profile_guess.c \
	lib/acoustics/profile_judge.c lib/acoustics/profile_prior.c lib/acoustics/profile_window.c

ANALYSIS_LINK = libanalysis.a $(ACOUSTICS_LINK) $(DSP_LINK)

# A player's lips on an instrument.
noinst_LIBRARIES += liblips.a
liblips_a_SOURCES = \
	lib/acoustics/balance.c lib/acoustics/balance.h \
	lib/acoustics/blowing.c lib/acoustics/blowing.h \
	lib/acoustics/dense.c lib/acoustics/dense.h \
	lib/acoustics/motion.c lib/acoustics/motion.h \
	lib/acoustics/outside.c lib/acoustics/outside.h \
	lib/acoustics/reflectance.c lib/acoustics/reflectance.h \
	lib/acoustics/resonator.c lib/acoustics/resonator.h \
	lib/acoustics/settle.c lib/acoustics/settle.h \
	lib/acoustics/solutions.c lib/acoustics/solutions.h \
	lib/acoustics/threshold.c lib/acoustics/threshold.h \
	lib/acoustics/wish.c

LIPS_LINK = liblips.a $(ACOUSTICS_LINK) $(DSP_LINK)
