libinkling_a_SOURCES += \
	src/store/backup.c \
	src/store/backup.h \
	src/store/client_tables.c \
	src/store/folder.c \
	src/store/folder.h \
	src/store/format.c \
	src/store/format.h \
	src/store/graph_tables.c \
	src/store/load.c \
	src/store/number_tables.c \
	src/store/package_tables.c \
	src/store/page_tables.c \
	src/store/prefetch_table.c \
	src/store/references.c \
	src/store/references.h \
	src/store/rows.c \
	src/store/rows.h \
	src/store/save.c \
	src/store/store.h \
	src/store/tables.def \
	src/store/tier_tables.c
