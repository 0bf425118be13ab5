AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h \
	-DBS_BINDIR='"$(bindir)"' -DBS_LIBEXECDIR='"$(pkglibexecdir)"' \
	-DBS_PKGDATADIR='"$(pkgdatadir)"' -I$(srcdir) -I$(srcdir)/lib \
	$(CAIRO_CFLAGS) $(CMOCKA_CFLAGS) $(CONFIG_CFLAGS) $(EVENT_CFLAGS) $(FFTW_CFLAGS) \
	$(JACK_CFLAGS) $(JANSSON_CFLAGS) $(SAMPLERATE_CFLAGS) $(SNDFILE_CFLAGS) $(SODIUM_CFLAGS) \
	$(SQLITE_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes \
	-Wmissing-prototypes $(WERROR_CFLAGS) $(SANITIZER_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed
AM_DISTCHECK_CONFIGURE_FLAGS = --enable-werror
ARFLAGS = cr

bin_PROGRAMS =
pkglibexec_PROGRAMS =
check_PROGRAMS =
noinst_LIBRARIES =
dist_man_MANS =
CLEANFILES =
EXTRA_DIST = debian quickstart
dist_doc_DATA = README.md etc/borescand.conf

include lib/base/local.mk
include lib/dsp/local.mk
include lib/acoustics/local.mk
include lib/synth/local.mk
include lib/formats/local.mk
include lib/proto/local.mk
include lib/client/local.mk
include lib/plot/local.mk
include lib/stats/local.mk
include daemon/local.mk
include docs/local.mk
include etc/systemd/local.mk
include clients/local.mk
include clients/blow/local.mk
include clients/calibrate/local.mk
include clients/analysis/local.mk
include clients/compare/local.mk
include clients/demo/local.mk
include clients/http/local.mk
include clients/design/local.mk
include clients/impedance/local.mk
include clients/keep/local.mk
include clients/lab/local.mk
include clients/invert/local.mk
include clients/convolve/local.mk
include clients/listen/local.mk
include clients/leadpipes/local.mk
include clients/live/local.mk
include clients/play/local.mk
include clients/plot/local.mk
include clients/present/local.mk
include clients/revoice/local.mk
include clients/hall/local.mk
include clients/pulse/local.mk
include clients/rig/local.mk
include clients/scan/local.mk
include clients/voice/local.mk
include clients/builtin/local.mk
include clients/score/local.mk
include clients/web/local.mk
include tests/local.mk
