libinkling_a_SOURCES += \
	src/wire/feed.c \
	src/wire/feed.h \
	src/wire/freshness.c \
	src/wire/freshness.h \
	src/wire/http.c \
	src/wire/http.h \
	src/wire/icap.c \
	src/wire/icap.h \
	src/wire/icap_head.c \
	src/wire/icap_head.h \
	src/wire/icap_reply.c \
	src/wire/icap_reply.h
