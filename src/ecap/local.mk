# The module that Squid loads. Linking it as a program with -shared needs no libtool. It takes
# CXXFLAGS, so sanitizers in CFLAGS stay out of Squid.
if WITH_ECAP
ecapexecdir = $(pkglibdir)
ecapexec_PROGRAMS = inkling-ecap.so
inkling_ecap_so_SOURCES = \
	src/ecap/adapter.cc \
	src/ecap/channel.cc \
	src/ecap/channel.h \
	src/ecap/report.cc \
	src/ecap/report.h \
	src/ecap/sender.cc \
	src/ecap/sender.h
inkling_ecap_so_CXXFLAGS = -std=c++17 -fPIC -fvisibility=hidden $(CXX_WARNINGS) $(ECAP_CFLAGS)
# Squid may still hold the service when it unloads its modules.
inkling_ecap_so_LDFLAGS = -shared -Wl,-z,nodelete
inkling_ecap_so_LDADD = $(ECAP_LIBS)
endif
