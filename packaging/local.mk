dist_man_MANS = packaging/inkling.1 packaging/inkling.conf.5
EXTRA_DIST += packaging/ansible packaging/container packaging/debian packaging/rpm \
	packaging/inkling.service.in packaging/inkling-connect.service.in

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = packaging/completion/inkling

exampledir = $(docdir)/examples
example_DATA = conf/inkling.conf conf/alerts.yml conf/grafana.json
doc_DATA = NEWS README.md

unitdir = $(prefix)/lib/systemd/system
dist_unit_DATA = packaging/inkling-connect.path
unit_DATA = packaging/inkling.service packaging/inkling-connect.service
CLEANFILES += $(unit_DATA)

if !WITH_SYSTEMD
UNIT_EDITS = -e 's/^Type=notify/Type=exec/' -e '/^WatchdogSec=/d'
endif

packaging/inkling.service: packaging/inkling.service.in
packaging/inkling-connect.service: packaging/inkling-connect.service.in
$(unit_DATA): Makefile
	$(AM_V_GEN)$(MKDIR_P) packaging && sed -e 's|[@]bindir@|$(bindir)|' $(UNIT_EDITS) $(srcdir)/$@.in >$@

# An operator's own settings are never overwritten or removed.
SETTINGS_FILE = $(DESTDIR)$(sysconfdir)/inkling/inkling.conf

install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(sysconfdir)/inkling" "$(DESTDIR)$(docdir)"
	test -e "$(SETTINGS_FILE)" || $(INSTALL_DATA) $(srcdir)/conf/inkling.conf "$(SETTINGS_FILE)"
	cd $(srcdir) && find docs -type f -exec install -D -m 644 {} "$(DESTDIR)$(docdir)/{}" \;
	cd $(srcdir)/packaging && \
		find ansible -type f -exec install -D -m 644 {} "$(DESTDIR)$(exampledir)/{}" \;

uninstall-local:
	if cmp -s $(srcdir)/conf/inkling.conf "$(SETTINGS_FILE)"; then rm "$(SETTINGS_FILE)"; fi
	rm -rf "$(DESTDIR)$(docdir)/docs" "$(DESTDIR)$(exampledir)/ansible"
