libinkling_a_SOURCES += \
	src/wire/feed.c \
	src/wire/feed.h \
	src/wire/freshness.c \
	src/wire/freshness.h \
	src/wire/http.c \
	src/wire/http.h
