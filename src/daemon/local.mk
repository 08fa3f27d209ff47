libinkling_a_SOURCES += \
	src/daemon/clock.h \
	src/daemon/event_queue.h \
	src/daemon/intake.h \
	src/daemon/listener.h
