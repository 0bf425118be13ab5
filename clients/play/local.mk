# What `play` and `follow` share.
noinst_LIBRARIES += libplay.a
libplay_a_SOURCES = \
	clients/play/ensemble.c clients/play/ensemble.h \
	clients/play/render.c clients/play/render.h
PLAY_LINK = libplay.a libbuiltin.a $(CLI_LINK) $(SYNTH_LINK)

pkglibexec_PROGRAMS += borescan-play
borescan_play_SOURCES = \
	clients/play/live.c clients/play/live.h \
	clients/play/main.c \
	clients/play/score.c clients/play/score.h
borescan_play_LDADD = $(PLAY_LINK) $(JACK_LIBS)
dist_man_MANS += clients/play/borescan-play.1
