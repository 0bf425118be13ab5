TESTS = $(check_PROGRAMS)
EXTRA_DIST += tests/unit/unit.h

include tests/unit/local.mk

EXTRA_DIST += tests/lint
.PHONY: lint
lint:
	PYTHON='$(PYTHON)' TIDY_FLAGS='-std=c11 -D_GNU_SOURCE -include config.h -DBS_LIBEXECDIR="" \
		-I$(abs_srcdir) -I$(abs_srcdir)/lib $(CAIRO_CFLAGS) $(SNDFILE_CFLAGS)' \
		$(abs_srcdir)/tests/lint $(FILES)
