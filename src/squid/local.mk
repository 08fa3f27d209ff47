libinkling_a_SOURCES += \
	src/squid/acl.c \
	src/squid/acl.h \
	src/squid/conf.c \
	src/squid/conf.h \
	src/squid/ecap_support.c \
	src/squid/ecap_support.h \
	src/squid/long_term.c \
	src/squid/long_term.h \
	src/squid/snippet/access.c \
	src/squid/snippet/adaptation.c \
	src/squid/snippet/farm.c \
	src/squid/snippet/parent.c \
	src/squid/snippet/snippet.c \
	src/squid/snippet/snippet.h \
	src/squid/snippet/transfers.c \
	src/squid/storage.c \
	src/squid/storage.h \
	src/squid/survey/adaptation.c \
	src/squid/survey/adaptation.h \
	src/squid/survey/findings.c \
	src/squid/survey/findings.h \
	src/squid/survey/survey.c \
	src/squid/survey/survey.h \
	src/squid/survey/tiers.c \
	src/squid/survey/tiers.h \
	src/squid/url_rules.c \
	src/squid/url_rules.h
