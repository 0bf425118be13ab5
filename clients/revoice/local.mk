noinst_LIBRARIES += librevoice.a
librevoice_a_SOURCES = \
	clients/revoice/filters.c clients/revoice/instrument.c clients/revoice/instrument.h \
	clients/revoice/job.c clients/revoice/job.h clients/revoice/sound.c clients/revoice/track.c

REVOICE_LINK = librevoice.a $(INVERT_LINK) $(ACOUSTICS_LINK)

pkglibexec_PROGRAMS += borescan-dry borescan-revoice
borescan_dry_SOURCES = clients/revoice/dry.c
borescan_dry_LDADD = $(REVOICE_LINK)
borescan_revoice_SOURCES = clients/revoice/revoice.c
borescan_revoice_LDADD = $(REVOICE_LINK)
dist_man_MANS += clients/revoice/borescan-dry.1 clients/revoice/borescan-revoice.1
