pkglibexec_PROGRAMS += borescan-blow
borescan_blow_SOURCES = \
	clients/blow/chart.c clients/blow/draw.c clients/blow/draw.h \
	clients/blow/describe.c clients/blow/describe.h clients/blow/table.c \
	clients/blow/instrument.c clients/blow/job.h clients/blow/main.c clients/blow/musician.c \
	clients/blow/range.c clients/blow/range.h \
	clients/blow/run.c clients/blow/run.h \
	clients/blow/sound.c clients/blow/sound.h \
	clients/blow/steady.c clients/blow/sweep.c clients/blow/timeline.c
borescan_blow_LDADD = libworkshop.a liblips.a libsynth.a $(STUDY_LINK)
dist_man_MANS += clients/blow/borescan-blow.1
