pkglibexec_PROGRAMS += borescan-compare
borescan_compare_SOURCES = \
	clients/compare/draw.c clients/compare/findings.c clients/compare/findings.h \
	clients/compare/main.c clients/compare/side.c clients/compare/side.h
borescan_compare_LDADD = $(STUDY_LINK)
dist_man_MANS += clients/compare/borescan-compare.1
