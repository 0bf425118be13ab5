noinst_LIBRARIES += libhearing.a
libhearing_a_SOURCES = clients/voice/hearing.c clients/voice/hearing.h
HEARING_LINK = libhearing.a $(PRESENT_LINK) $(SYNTH_LINK) $(LIPS_LINK)

pkglibexec_PROGRAMS += borescan-follow borescan-partials borescan-voice
borescan_follow_SOURCES = clients/voice/follow.c
borescan_follow_LDADD = $(PLAY_LINK) $(HEARING_LINK)
borescan_partials_SOURCES = clients/voice/partials.c
borescan_partials_LDADD = $(HEARING_LINK)
borescan_voice_SOURCES = \
	clients/voice/coverage.c clients/voice/coverage.h \
	clients/voice/gather.c clients/voice/gather.h clients/voice/voice.c
borescan_voice_LDADD = $(WORKSHOP_LINK) $(HEARING_LINK)
dist_man_MANS += \
	clients/voice/borescan-follow.1 clients/voice/borescan-partials.1 \
	clients/voice/borescan-voice.1
