# The built-in voice takes a second to simulate, so that is done once, here.
noinst_PROGRAMS = builtin-maker
builtin_maker_SOURCES = clients/builtin/maker.c
builtin_maker_LDADD = $(FORMATS_LINK) $(SYNTH_LINK) $(LIPS_LINK)

noinst_LIBRARIES += libbuiltin.a
libbuiltin_a_SOURCES = clients/builtin/voice.h
nodist_libbuiltin_a_SOURCES = builtin.c
CLEANFILES += builtin.c builtin.voice
builtin.c: builtin-maker$(EXEEXT)
	$(AM_V_GEN)./builtin-maker$(EXEEXT) builtin.voice && { \
		echo '#include "clients/builtin/voice.h"'; echo 'const char builtin_voice[] ='; \
		sed 's/^ *//; s/"/\\"/g; s/.*/"&"/' builtin.voice; echo ';'; } >$@.new && mv $@.new $@
