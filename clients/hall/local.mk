pkglibexec_PROGRAMS += borescan-hall
borescan_hall_SOURCES = clients/hall/main.c
borescan_hall_LDADD = $(CLI_LINK)
dist_man_MANS += clients/hall/borescan-hall.1
