noinst_LIBRARIES += libstats.a
libstats_a_SOURCES = \
	lib/stats/detection.c lib/stats/detection.h \
	lib/stats/exact.c lib/stats/exact.h

STATS_LINK = libstats.a $(BASE_LINK)
