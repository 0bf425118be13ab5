noinst_LIBRARIES += libcli.a
libcli_a_SOURCES = \
	clients/common/adapt.c clients/common/adapt.h \
	clients/common/cli.c clients/common/cli.h \
	clients/common/feed.c clients/common/feed.h \
	clients/common/installed.c clients/common/installed.h \
	clients/common/item.c clients/common/item.h \
	clients/common/pressure.c clients/common/pressure.h \
	clients/common/join.c clients/common/join.h \
	clients/common/options.c clients/common/options.h \
	clients/common/print.c clients/common/print.h \
	clients/common/recording.c clients/common/recording.h \
	clients/common/remote.c clients/common/remote.h \
	clients/common/script.c clients/common/script.h \
	clients/common/sink.c clients/common/sink.h \
	clients/common/source.c clients/common/source.h \
	clients/common/stored.c clients/common/stored.h

# By this link, a program in the build tree finds its data.
$(libcli_a_OBJECTS): | data
CLEANFILES += data
data:
	$(AM_V_GEN)ln -sfn '$(srcdir)/clients' $@

CLI_LINK = libcli.a $(DSP_LINK) $(FORMATS_LINK) $(CLIENT_LINK)

bin_PROGRAMS += borescan
borescan_SOURCES = clients/borescan.c
borescan_LDADD = $(BASE_LINK)
dist_man_MANS += clients/borescan.1
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = etc/completion/borescan

pkglibexec_PROGRAMS += borescan-deconvolve
borescan_deconvolve_SOURCES = clients/deconvolve.c
borescan_deconvolve_LDADD = $(CLI_LINK) $(DSP_LINK)
dist_man_MANS += clients/borescan-deconvolve.1
