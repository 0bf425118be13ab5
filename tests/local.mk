TESTS = $(check_PROGRAMS)
EXTRA_DIST += tests/unit/scratch.h tests/unit/unit.h \
	tests/layers tests/lint tests/sysroot tests/vm tests/system tests/bench tests/formats

include tests/faults/local.mk
include tests/fuzz/local.mk
include tests/unit/local.mk

python_for_tests = BORESCAN_BUILD='$(abs_builddir)' PYTHONDONTWRITEBYTECODE=1 \
	OPENBLAS_NUM_THREADS=1 $(PYTHON)

# In turn: `all` is a make of its own, and the two would write the same libraries at once.
check-programs: all
	$(MAKE) $(AM_MAKEFLAGS) $(check_PROGRAMS) $(check_DATA)
check-unit: check-programs
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS

# Most of these wait on audio in real time, so three at once suit even two cores.
PYTEST_FLAGS = -n 3
# After the unit tests, which would otherwise take the cores from the tests in real time.
check-local: check-TESTS
	$(python_for_tests) -m pytest -q -rs -p no:cacheprovider $(PYTEST_FLAGS) $(srcdir)/tests/system

BENCHMARKS = accuracy verify scan crowd store convolve live invert revoice impedance curved analysis bell_scan \
	network head reconstruct compare blow brassy design play envelope voice breath web resonances
.PHONY: bench check-programs check-unit lint
bench: all
	failed=; for name in $(BENCHMARKS); do echo "== $$name"; \
		$(python_for_tests) $(srcdir)/tests/bench/$$name.py || failed="$$failed $$name"; \
	done; [ -z "$$failed" ] || { echo "These benchmarks failed:$$failed"; exit 1; }

lint:
	PYTHON='$(PYTHON)' TIDY_FLAGS='-std=c11 -D_GNU_SOURCE -include config.h -DBS_LIBEXECDIR="" \
		-DBS_BINDIR="" -DBS_PKGDATADIR="" -I$(abs_srcdir) -I$(abs_srcdir)/lib $(CAIRO_CFLAGS) $(SNDFILE_CFLAGS)' \
		$(abs_srcdir)/tests/lint $(FILES)
