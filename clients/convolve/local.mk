pkglibexec_PROGRAMS += borescan-convolve
borescan_convolve_SOURCES = \
	clients/convolve/filter.c clients/convolve/filter.h \
	clients/convolve/main.c
borescan_convolve_LDADD = $(CLI_LINK) $(DSP_LINK)
dist_man_MANS += clients/convolve/borescan-convolve.1
