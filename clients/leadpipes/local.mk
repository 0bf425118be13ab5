pkglibexec_PROGRAMS += borescan-leadpipes
borescan_leadpipes_SOURCES = clients/leadpipes/main.c
borescan_leadpipes_LDADD = $(CLI_LINK)
dist_man_MANS += clients/leadpipes/borescan-leadpipes.1

leadpipesdir = $(pkgdatadir)/leadpipes
dist_leadpipes_SCRIPTS = clients/leadpipes/run
