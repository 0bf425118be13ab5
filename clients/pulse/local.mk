pkglibexec_PROGRAMS += borescan-pulse
borescan_pulse_SOURCES = clients/pulse/main.c
borescan_pulse_LDADD = $(CLI_LINK)
dist_man_MANS += clients/pulse/borescan-pulse.1
