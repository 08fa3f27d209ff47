libinkling_a_SOURCES += \
	src/replay/cache.h \
	src/replay/progress.h \
	src/replay/trace.h
