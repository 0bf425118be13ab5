# The verbs that look after the database.

pkglibexec_PROGRAMS += borescan-backup
borescan_backup_SOURCES = clients/keep/backup.c clients/keep/download.c clients/keep/download.h
borescan_backup_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-backup.1

pkglibexec_PROGRAMS += borescan-check
borescan_check_SOURCES = clients/keep/check.c
borescan_check_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-check.1

pkglibexec_PROGRAMS += borescan-delete
borescan_delete_SOURCES = clients/keep/delete.c clients/keep/removal.c clients/keep/removal.h
borescan_delete_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-delete.1

pkglibexec_PROGRAMS += borescan-pack
borescan_pack_SOURCES = clients/keep/pack.c clients/keep/download.c clients/keep/download.h
borescan_pack_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-pack.1

pkglibexec_PROGRAMS += borescan-prune
borescan_prune_SOURCES = clients/keep/prune.c clients/keep/removal.c clients/keep/removal.h
borescan_prune_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-prune.1

pkglibexec_PROGRAMS += borescan-unpack
borescan_unpack_SOURCES = clients/keep/unpack.c clients/keep/download.c clients/keep/download.h
borescan_unpack_LDADD = $(CLI_LINK)
dist_man_MANS += clients/keep/borescan-unpack.1
