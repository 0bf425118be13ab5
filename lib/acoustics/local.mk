noinst_LIBRARIES += libacoustics.a
libacoustics_a_SOURCES = \
	lib/acoustics/air.c lib/acoustics/air.h \
	lib/acoustics/bore.c lib/acoustics/bore.h \
	lib/acoustics/field.c lib/acoustics/field.h \
	lib/acoustics/impedance.c lib/acoustics/impedance.h \
	lib/acoustics/resonance.c lib/acoustics/resonance.h \
	lib/acoustics/instruments.c lib/acoustics/instruments.h \
	lib/acoustics/model.c lib/acoustics/model.h \
	lib/acoustics/shape.c lib/acoustics/shape.h \
	lib/acoustics/slice.c lib/acoustics/slice.h \
	lib/acoustics/radiation.c lib/acoustics/radiation.h \
	lib/acoustics/tube.c lib/acoustics/tube.h \
	lib/acoustics/valves.c lib/acoustics/valves.h

ACOUSTICS_LINK = libacoustics.a $(BASE_LINK)
