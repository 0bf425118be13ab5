pkglibexec_PROGRAMS += borescan-plot
borescan_plot_SOURCES = \
	clients/plot/main.c clients/plot/plane.c clients/plot/profile.c \
	clients/plot/scans.c clients/plot/signals.c \
	clients/plot/view.c clients/plot/view.h
borescan_plot_LDADD = $(STUDY_LINK)
dist_man_MANS += clients/plot/borescan-plot.1
