pkglibexec_PROGRAMS += borescan-score
borescan_score_SOURCES = \
	clients/score/draw.c clients/score/figures.c clients/score/main.c clients/score/show.h \
	clients/score/tables.c clients/score/tally.c clients/score/tally.h
borescan_score_LDADD = $(CLI_LINK) $(PLOT_LINK) $(STATS_LINK)
dist_man_MANS += clients/score/borescan-score.1
