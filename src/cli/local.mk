libinkling_a_SOURCES += \
	src/cli/check.c \
	src/cli/command.c \
	src/cli/command.h \
	src/cli/commands.def \
	src/cli/json.c \
	src/cli/json.h \
	src/cli/log_input.c \
	src/cli/log_input.h \
	src/cli/prefetch.c \
	src/cli/remote.c \
	src/cli/remote.h \
	src/cli/replay.c \
	src/cli/run.c \
	src/cli/squid_conf.c \
	src/cli/status.c \
	src/cli/synth.c \
	src/cli/train.c \
	src/cli/url_list.c \
	src/cli/url_list.h
