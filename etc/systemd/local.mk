# Under the prefix, where systemd looks too if that is /usr or /usr/local.
systemunitdir = $(prefix)/lib/systemd/system
userunitdir = $(prefix)/lib/systemd/user
sysusersdir = $(prefix)/lib/sysusers.d

systemunit_DATA = etc/systemd/borescand.service
dist_systemunit_DATA = etc/systemd/borescan-jackd.service
userunit_DATA = etc/systemd/user/borescand.service
dist_sysusers_DATA = etc/systemd/borescan.conf
EXTRA_DIST += etc/systemd/borescand.service.in etc/systemd/user/borescand.service.in
CLEANFILES += $(systemunit_DATA) $(userunit_DATA)

etc/systemd/borescand.service: etc/systemd/borescand.service.in
etc/systemd/user/borescand.service: etc/systemd/user/borescand.service.in
$(systemunit_DATA) $(userunit_DATA): Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && sed 's|[@]bindir@|$(bindir)|' $(srcdir)/$@.in >$@

# The sample configuration, with the paths that the system's unit may write to.
servicedir = $(pkgdatadir)/service
service_DATA = etc/systemd/borescand.conf
CLEANFILES += $(service_DATA)
etc/systemd/borescand.conf: etc/borescand.conf
	$(AM_V_GEN)$(MKDIR_P) $(@D) && sed -e 's|"lab.db"|"/var/lib/borescan/lab.db"|' \
		-e 's|^listen = {$$|&\n  socket = "/run/borescan/borescan.sock";|' \
		$(srcdir)/etc/borescand.conf >$@
