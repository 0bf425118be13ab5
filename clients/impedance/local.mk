noinst_LIBRARIES += libpresent.a
libpresent_a_SOURCES = \
	clients/impedance/input.c clients/impedance/input.h \
	clients/impedance/picture.c clients/impedance/picture.h \
	clients/impedance/present.c clients/impedance/present.h

PRESENT_LINK = libpresent.a $(CLI_LINK) $(ACOUSTICS_LINK) $(PLOT_LINK)

pkglibexec_PROGRAMS += borescan-impedance
borescan_impedance_SOURCES = \
	clients/impedance/file.c clients/impedance/main.c clients/impedance/scan.c \
	clients/impedance/sources.h
borescan_impedance_LDADD = $(STUDY_LINK)
dist_man_MANS += clients/impedance/borescan-impedance.1
