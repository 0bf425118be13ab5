noinst_LIBRARIES += libstudy.a
libstudy_a_SOURCES = \
	clients/analysis/power.c clients/analysis/power.h \
	clients/analysis/review.c \
	clients/analysis/shape.c clients/analysis/shape.h \
	clients/analysis/sheet.c clients/analysis/sheet.h \
	clients/analysis/sounding.c \
	clients/analysis/study.c clients/analysis/study.h

STUDY_LINK = libstudy.a $(PRESENT_LINK) $(ANALYSIS_LINK)

pkglibexec_PROGRAMS += borescan-bore
borescan_bore_SOURCES = clients/analysis/bore.c
borescan_bore_LDADD = $(STUDY_LINK)

pkglibexec_PROGRAMS += borescan-intensity
borescan_intensity_SOURCES = \
	clients/analysis/flux.c clients/analysis/flux.h \
	clients/analysis/intensity.c \
	clients/analysis/probe.c clients/analysis/probe.h
borescan_intensity_LDADD = $(STUDY_LINK)

pkglibexec_PROGRAMS += borescan-report
borescan_report_SOURCES = clients/analysis/report.c
borescan_report_LDADD = $(STUDY_LINK)

dist_man_MANS += \
	clients/analysis/borescan-bore.1 \
	clients/analysis/borescan-intensity.1 \
	clients/analysis/borescan-report.1
