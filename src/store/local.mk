libinkling_a_SOURCES += \
	src/store/client_tables.c \
	src/store/folder.c \
	src/store/folder.h \
	src/store/format.h \
	src/store/graph_tables.c \
	src/store/load.c \
	src/store/number_tables.c \
	src/store/package_tables.c \
	src/store/package_tables.h \
	src/store/page_tables.c \
	src/store/rows.c \
	src/store/rows.h \
	src/store/save.c \
	src/store/store.h \
	src/store/tier_tables.c
