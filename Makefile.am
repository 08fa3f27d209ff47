# One non-recursive build. Each folder lists its own files in local.mk.

AM_CPPFLAGS = -I$(top_srcdir)/src -I$(top_builddir) -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' $(DEPS_CFLAGS)
AM_CPPFLAGS += -DPKGLIBDIR='"$(pkglibdir)"'
AM_CFLAGS = -std=c11 -pthread $(WARNINGS)
ARFLAGS = cr

# Everything but main() is one archive, which the program and the tests both link.
noinst_LIBRARIES = libinkling.a
libinkling_a_SOURCES =
LDADD = libinkling.a $(DEPS_LIBS) $(CMOCKA_LIBS)

bin_PROGRAMS = inkling
inkling_SOURCES = src/cli/main.c
inkling_LDADD = libinkling.a $(DEPS_LIBS)

EXTRA_DIST = LICENSE NEWS README.md conf docs rig scripts

include src/base/local.mk
include src/config/local.mk
include src/wire/local.mk
include src/engine/local.mk
include src/squid/local.mk
include src/store/local.mk
include src/replay/local.mk
include src/daemon/local.mk
include src/cli/local.mk
include src/ecap/local.mk
include web/local.mk
include packaging/local.mk
include tests/local.mk

# Files made from the settings and counter tables. They are kept in the repository, for reading.
noinst_PROGRAMS = tools/reference
tools_reference_SOURCES = tools/reference.c tools/manual.c tools/manual.h
tools_reference_LDADD = libinkling.a $(DEPS_LIBS)
REFERENCE_FILES = conf/inkling.conf docs/reference/settings.md docs/reference/metrics.md \
	packaging/inkling.1 packaging/inkling.conf.5 packaging/completion/inkling

reference: tools/reference
	for file in $(REFERENCE_FILES); do tools/reference $$file >$(srcdir)/$$file || exit; done

check-local: tools/reference
	@for file in $(REFERENCE_FILES); do \
		tools/reference $$file | cmp -s - $(srcdir)/$$file || \
			{ echo "$$file is out of date: run 'make reference'"; exit 1; }; \
	done

.PHONY: reference

# For scripts/bench: a load generator, and an ICAP server that does nothing.
noinst_PROGRAMS += tools/versions
tools_versions_SOURCES = tools/versions.c
tools_versions_LDADD = libinkling.a $(DEPS_LIBS)

noinst_PROGRAMS += tools/icap_load tools/icap_null
tools_icap_load_SOURCES = tools/icap_load.c tools/browsing.c tools/browsing.h \
	tools/loopback.c tools/loopback.h
tools_icap_load_LDADD = libinkling.a $(DEPS_LIBS)
tools_icap_null_SOURCES = tools/icap_null.c tools/loopback.c tools/loopback.h
tools_icap_null_LDADD = libinkling.a $(DEPS_LIBS)

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +
