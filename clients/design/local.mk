noinst_LIBRARIES += libworkshop.a
libworkshop_a_SOURCES = \
	clients/design/change.c clients/design/change.h \
	clients/design/valves.c clients/design/valves.h \
	clients/design/workshop.c clients/design/workshop.h

WORKSHOP_LINK = libworkshop.a $(PRESENT_LINK)

pkglibexec_PROGRAMS += borescan-design borescan-radiate borescan-reshape
borescan_design_SOURCES = \
	clients/design/design.c \
	clients/design/freedom.c clients/design/freedom.h \
	clients/design/goal.c clients/design/goal.h \
	clients/design/player.c clients/design/player.h \
	clients/design/search.c clients/design/search.h \
	clients/design/trial.c clients/design/trial.h
borescan_design_LDADD = $(WORKSHOP_LINK) $(LIPS_LINK) $(ANALYSIS_LINK)
borescan_radiate_SOURCES = clients/design/radiate.c
borescan_radiate_LDADD = $(WORKSHOP_LINK)
borescan_reshape_SOURCES = clients/design/reshape.c
borescan_reshape_LDADD = $(WORKSHOP_LINK)
dist_man_MANS += clients/design/borescan-design.1 clients/design/borescan-radiate.1 \
	clients/design/borescan-reshape.1
