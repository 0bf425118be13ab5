noinst_LIBRARIES += libpresent.a
libpresent_a_SOURCES = \
	clients/present/input.c clients/present/input.h \
	clients/present/note.c clients/present/note.h \
	clients/present/picture.c clients/present/picture.h \
	clients/present/present.c clients/present/present.h

PRESENT_LINK = libpresent.a $(CLI_LINK) $(ACOUSTICS_LINK) $(PLOT_LINK)
