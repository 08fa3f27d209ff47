libinkling_a_SOURCES += \
	src/squid/acl.c \
	src/squid/acl.h \
	src/squid/conf.c \
	src/squid/conf.h \
	src/squid/ecap_support.c \
	src/squid/ecap_support.h \
	src/squid/long_term.c \
	src/squid/long_term.h \
	src/squid/snippet.c \
	src/squid/snippet.h \
	src/squid/snippet_access.c \
	src/squid/snippet_adaptation.c \
	src/squid/snippet_farm.c \
	src/squid/snippet_parent.c \
	src/squid/survey.c \
	src/squid/survey.h \
	src/squid/survey_adaptation.c \
	src/squid/survey_tiers.c
