check_PROGRAMS += tests/unit/base
tests_unit_base_SOURCES = tests/unit/base.c
tests_unit_base_LDADD = $(BASE_LINK) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/measure
tests_unit_measure_SOURCES = tests/unit/measure.c
tests_unit_measure_LDADD = $(DSP_LINK) $(CMOCKA_LIBS)
