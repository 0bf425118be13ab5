pkglibexec_PROGRAMS += borescan-impedance
borescan_impedance_SOURCES = \
	clients/impedance/file.c clients/impedance/main.c clients/impedance/scan.c \
	clients/impedance/sources.h
borescan_impedance_LDADD = $(STUDY_LINK)
dist_man_MANS += clients/impedance/borescan-impedance.1
