pkglibexec_PROGRAMS += borescan-live
borescan_live_SOURCES = \
	clients/convolve/filter.c clients/convolve/filter.h \
	clients/live/main.c \
	clients/live/player.c clients/live/player.h \
	clients/live/console.c clients/live/console.h
borescan_live_LDADD = $(CLI_LINK) $(DSP_LINK) $(JACK_LIBS)
dist_man_MANS += clients/live/borescan-live.1
