pkglibexec_PROGRAMS += borescan-demo
borescan_demo_SOURCES = clients/demo/main.c
borescan_demo_LDADD = $(CLI_LINK)
dist_man_MANS += clients/demo/borescan-demo.1

demodir = $(pkgdatadir)/demo
dist_demo_SCRIPTS = clients/demo/run
dist_demo_DATA = clients/demo/wide-trumpet.txt clients/demo/rig.conf
