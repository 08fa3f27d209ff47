# The dashboard's files are built into the program, as lists of bytes.
WEB_FILES = web/index.html web/dashboard.css web/dashboard.js web/chart.js \
	web/clusters.js web/jobs.js web/show.js web/unlocked.js
BUILT_SOURCES = web/assets.h
CLEANFILES = web/assets.h
EXTRA_DIST += $(WEB_FILES)

web/assets.h: $(WEB_FILES)
	$(AM_V_GEN)$(MKDIR_P) web && for file in $(WEB_FILES); do \
		echo "static const unsigned char $$(echo $$file | tr ./ __)[] = {" && \
		od -An -v -tu1 $(srcdir)/$$file | sed 's/[0-9][0-9]*/&,/g' && echo "};" || exit; \
	done >$@.new && mv $@.new $@

src/daemon/admin/dashboard.$(OBJEXT): web/assets.h
