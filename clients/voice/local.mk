noinst_LIBRARIES += libhearing.a
libhearing_a_SOURCES = clients/voice/hearing.c clients/voice/hearing.h
HEARING_LINK = libhearing.a $(PRESENT_LINK) $(SYNTH_LINK) $(LIPS_LINK)

pkglibexec_PROGRAMS += borescan-follow borescan-partials borescan-voice
borescan_follow_SOURCES = clients/voice/follow.c
borescan_follow_LDADD = $(PLAY_LINK) $(HEARING_LINK)
borescan_partials_SOURCES = \
	clients/voice/partials.c clients/voice/resynthesis.c clients/voice/resynthesis.h
borescan_partials_LDADD = $(HEARING_LINK)
borescan_voice_SOURCES = \
	clients/voice/coverage.c clients/voice/coverage.h \
	clients/voice/gather.c clients/voice/gather.h clients/voice/voice.c
borescan_voice_LDADD = $(WORKSHOP_LINK) $(HEARING_LINK)
dist_man_MANS += \
	clients/voice/borescan-follow.1 clients/voice/borescan-partials.1 \
	clients/voice/borescan-voice.1

# The built-in voice takes a second to simulate, so that is done once, here.
noinst_PROGRAMS = builtin-maker
builtin_maker_SOURCES = clients/voice/builtin_maker.c
builtin_maker_LDADD = $(FORMATS_LINK) $(SYNTH_LINK) $(LIPS_LINK)

noinst_LIBRARIES += libbuiltin.a
libbuiltin_a_SOURCES = clients/voice/builtin.h
nodist_libbuiltin_a_SOURCES = builtin.c
CLEANFILES += builtin.c builtin.voice
builtin.c: builtin-maker$(EXEEXT)
	$(AM_V_GEN)./builtin-maker$(EXEEXT) builtin.voice && { \
		echo '#include "clients/voice/builtin.h"'; echo 'const char builtin_voice[] ='; \
		sed 's/^ *//; s/"/\\"/g; s/.*/"&"/' builtin.voice; echo ';'; } >$@.new && mv $@.new $@
