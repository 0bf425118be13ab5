# The verbs that calibrate the rig and watch over it.

pkglibexec_PROGRAMS += borescan-alarm
borescan_alarm_SOURCES = clients/calibrate/alarm.c
borescan_alarm_LDADD = $(CLI_LINK)
dist_man_MANS += clients/calibrate/borescan-alarm.1

pkglibexec_PROGRAMS += borescan-calibrate
borescan_calibrate_SOURCES = clients/calibrate/calibrate.c
borescan_calibrate_LDADD = $(CLI_LINK)
dist_man_MANS += clients/calibrate/borescan-calibrate.1

pkglibexec_PROGRAMS += borescan-metrics
borescan_metrics_SOURCES = clients/calibrate/metrics.c clients/calibrate/moment.h
borescan_metrics_LDADD = $(CLI_LINK)
dist_man_MANS += clients/calibrate/borescan-metrics.1

pkglibexec_PROGRAMS += borescan-microphone
borescan_microphone_SOURCES = clients/calibrate/microphone.c
borescan_microphone_LDADD = $(CLI_LINK)
dist_man_MANS += clients/calibrate/borescan-microphone.1

pkglibexec_PROGRAMS += borescan-monitor
borescan_monitor_SOURCES = clients/calibrate/monitor.c clients/calibrate/moment.h
borescan_monitor_LDADD = $(CLI_LINK)
dist_man_MANS += clients/calibrate/borescan-monitor.1

pkglibexec_PROGRAMS += borescan-trend
borescan_trend_SOURCES = clients/calibrate/trend.c clients/calibrate/moment.h
borescan_trend_LDADD = $(CLI_LINK) $(PLOT_LINK)
dist_man_MANS += clients/calibrate/borescan-trend.1
