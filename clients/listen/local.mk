noinst_LIBRARIES += liblisten.a
liblisten_a_SOURCES = \
	clients/listen/journal.c clients/listen/journal.h \
	clients/listen/levels.c clients/listen/pairs.c clients/listen/pitches.c \
	clients/listen/plan.c clients/listen/plan.h clients/listen/read.c \
	clients/listen/sheet.c clients/listen/sheet.h \
	clients/listen/sitting.c clients/listen/sitting.h clients/listen/sounds.c \
	clients/listen/trial.c clients/listen/trial.h

LISTEN_LINK = liblisten.a $(SYNTH_LINK) $(HTTP_LINK)

pkglibexec_PROGRAMS += borescan-listen
borescan_listen_SOURCES = clients/listen/main.c clients/listen/routes.c clients/listen/routes.h
borescan_listen_LDADD = $(LISTEN_LINK)
dist_man_MANS += clients/listen/borescan-listen.1

listenpagesdir = $(pkgdatadir)/listen/pages
dist_listenpages_DATA = \
	clients/listen/pages/index.html \
	clients/listen/pages/listen.css \
	clients/listen/pages/listen.js \
	clients/listen/pages/player.js
