libinkling_a_SOURCES += \
	src/replay/cache.c \
	src/replay/cache.h \
	src/replay/policy/crf.c \
	src/replay/policy/fres_car.c \
	src/replay/policy/keyed.c \
	src/replay/policy/lru.c \
	src/replay/policy/policies.def \
	src/replay/policy/policy.h \
	src/replay/policy/sequence.c \
	src/replay/policy/sequence.h \
	src/replay/policy/tournament.c \
	src/replay/policy/tournament.h \
	src/replay/progress.h \
	src/replay/synth.c \
	src/replay/synth.h \
	src/replay/trace.h
