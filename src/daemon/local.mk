libinkling_a_SOURCES += \
	src/daemon/admin.c \
	src/daemon/admin.h \
	src/daemon/clock.h \
	src/daemon/core.c \
	src/daemon/core.h \
	src/daemon/daemon.c \
	src/daemon/daemon.h \
	src/daemon/event_queue.c \
	src/daemon/event_queue.h \
	src/daemon/feed_server.c \
	src/daemon/feed_server.h \
	src/daemon/fetcher.c \
	src/daemon/fetcher.h \
	src/daemon/icap_server.c \
	src/daemon/icap_server.h \
	src/daemon/intake.c \
	src/daemon/intake.h \
	src/daemon/listener.c \
	src/daemon/listener.h \
	src/daemon/meter.c \
	src/daemon/meter.h \
	src/daemon/status.c \
	src/daemon/status.h \
	src/daemon/stream_server.c \
	src/daemon/stream_server.h \
	src/daemon/transfers.c \
	src/daemon/transfers.h
