# The small verbs that ask the daemon.

pkglibexec_PROGRAMS += borescan-drift
borescan_drift_SOURCES = clients/lab/drift.c
borescan_drift_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-drift.1

pkglibexec_PROGRAMS += borescan-export
borescan_export_SOURCES = clients/lab/curve.c clients/lab/curve.h clients/lab/export.c
borescan_export_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-export.1

pkglibexec_PROGRAMS += borescan-import
borescan_import_SOURCES = clients/lab/import.c
borescan_import_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-import.1

pkglibexec_PROGRAMS += borescan-levels
borescan_levels_SOURCES = clients/lab/levels.c
borescan_levels_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-levels.1

pkglibexec_PROGRAMS += borescan-list
borescan_list_SOURCES = clients/lab/list.c
borescan_list_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-list.1

pkglibexec_PROGRAMS += borescan-measure
borescan_measure_SOURCES = clients/lab/measure.c
borescan_measure_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-measure.1

pkglibexec_PROGRAMS += borescan-pause
borescan_pause_SOURCES = clients/lab/pause.c
borescan_pause_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-pause.1

pkglibexec_PROGRAMS += borescan-relabel
borescan_relabel_SOURCES = clients/lab/relabel.c
borescan_relabel_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-relabel.1

pkglibexec_PROGRAMS += borescan-reprocess
borescan_reprocess_SOURCES = clients/lab/reprocess.c
borescan_reprocess_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-reprocess.1

pkglibexec_PROGRAMS += borescan-show
borescan_show_SOURCES = clients/lab/show.c
borescan_show_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-show.1

pkglibexec_PROGRAMS += borescan-stage
borescan_stage_SOURCES = clients/lab/stage.c
borescan_stage_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-stage.1

pkglibexec_PROGRAMS += borescan-status
borescan_status_SOURCES = clients/lab/status.c
borescan_status_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-status.1

pkglibexec_PROGRAMS += borescan-stop
borescan_stop_SOURCES = clients/lab/stop.c
borescan_stop_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-stop.1

pkglibexec_PROGRAMS += borescan-record
borescan_record_SOURCES = clients/lab/record.c
borescan_record_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-record.1

pkglibexec_PROGRAMS += borescan-token
borescan_token_SOURCES = clients/lab/token.c
borescan_token_LDADD = $(CLI_LINK)
dist_man_MANS += clients/lab/borescan-token.1
