noinst_LIBRARIES += libpresent.a
libpresent_a_SOURCES = \
	clients/impedance/picture.c clients/impedance/picture.h \
	clients/impedance/present.c clients/impedance/present.h

PRESENT_LINK = libpresent.a $(CLI_LINK) $(ACOUSTICS_LINK) $(PLOT_LINK)
