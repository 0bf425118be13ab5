noinst_LIBRARIES += libhearing.a
libhearing_a_SOURCES = clients/voice/hearing.c clients/voice/hearing.h
HEARING_LINK = libhearing.a $(PRESENT_LINK) $(SYNTH_LINK) $(LIPS_LINK)

pkglibexec_PROGRAMS += borescan-voice borescan-follow
borescan_voice_SOURCES = \
	clients/voice/coverage.c clients/voice/coverage.h \
	clients/voice/gather.c clients/voice/gather.h clients/voice/voice.c
borescan_voice_LDADD = $(HEARING_LINK)
borescan_follow_SOURCES = clients/voice/follow.c
borescan_follow_LDADD = $(PLAY_LINK) $(HEARING_LINK)
