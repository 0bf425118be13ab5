noinst_LIBRARIES += libproto.a
libproto_a_SOURCES = lib/proto/json.c lib/proto/json.h

PROTO_LINK = libproto.a $(JANSSON_LIBS) $(BASE_LINK)
