noinst_LIBRARIES += libinvert.a
libinvert_a_SOURCES = clients/invert/settings.c clients/invert/settings.h

INVERT_LINK = libinvert.a $(CLI_LINK) $(DSP_LINK)

pkglibexec_PROGRAMS += borescan-invert
borescan_invert_SOURCES = clients/invert/main.c clients/invert/picture.c clients/invert/picture.h
borescan_invert_LDADD = $(INVERT_LINK) $(PLOT_LINK)
dist_man_MANS += clients/invert/borescan-invert.1
