pkglibexec_PROGRAMS += borescan-scan
borescan_scan_SOURCES = \
	clients/scan/attend.c clients/scan/attend.h \
	clients/scan/keys.c clients/scan/keys.h \
	clients/scan/main.c \
	clients/scan/screen.c clients/scan/screen.h
borescan_scan_LDADD = $(CLI_LINK)
dist_man_MANS += clients/scan/borescan-scan.1
