libinkling_a_SOURCES += \
	src/daemon/clock.h \
	src/daemon/event_queue.c \
	src/daemon/event_queue.h \
	src/daemon/feed_server.c \
	src/daemon/feed_server.h \
	src/daemon/icap_server.c \
	src/daemon/icap_server.h \
	src/daemon/intake.c \
	src/daemon/intake.h \
	src/daemon/listener.c \
	src/daemon/listener.h \
	src/daemon/stream_server.c \
	src/daemon/stream_server.h
