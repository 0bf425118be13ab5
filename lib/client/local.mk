noinst_LIBRARIES += libclient.a
libclient_a_SOURCES = \
	lib/client/client.c lib/client/client.h \
	lib/client/dial.c lib/client/dial.h \
	lib/client/transfer.c lib/client/transfer.h

CLIENT_LINK = libclient.a $(SODIUM_LIBS) $(PROTO_LINK)
