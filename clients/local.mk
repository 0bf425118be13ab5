noinst_LIBRARIES += libcli.a
libcli_a_SOURCES = \
	clients/common/cli.c clients/common/cli.h \
	clients/common/source.c clients/common/source.h

CLI_LINK = libcli.a $(FORMATS_LINK) $(PROTO_LINK)

bin_PROGRAMS += borescan
borescan_SOURCES = clients/borescan.c
borescan_LDADD = $(BASE_LINK)
