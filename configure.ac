AC_INIT([inkling], [0.3.0])
AC_CONFIG_SRCDIR([src/cli/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AR
AC_PROG_RANLIB
AC_SYS_LARGEFILE
PKG_PROG_PKG_CONFIG

dnl OPTIONAL_LIBRARY(NAME, VARIABLE, WHAT IS LOST): wanted, unless --without-NAME is given.
AC_DEFUN([OPTIONAL_LIBRARY], [
    AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [build without $3])])
    AS_IF([test "$with_$1" != no], [AC_DEFINE([WITH_$2], [1], [Build with $3.])])
    AM_CONDITIONAL([WITH_$2], [test "$with_$1" != no])])
OPTIONAL_LIBRARY([hiredis], [HIREDIS], [sharing through Redis])
OPTIONAL_LIBRARY([systemd], [SYSTEMD], [systemd's readiness and watchdog])
OPTIONAL_LIBRARY([liblinear], [LIBLINEAR], [the SVM that picks long-term objects])

optional_modules=
AS_IF([test "$with_hiredis" != no], [optional_modules=hiredis])
AS_IF([test "$with_systemd" != no], [optional_modules="$optional_modules libsystemd"])
PKG_CHECK_MODULES([DEPS], [libevent_core >= 2.1 libevent_extra libcurl >= 7.76 libcrypto jansson
    libidn2 libxxhash inih zlib libzstd sqlite3 libxml-2.0 libarchive yaml-0.1 libbrotlidec liblzma
    $optional_modules])
AC_SEARCH_LIBS([exp2], [m])
AC_SEARCH_LIBS([pthread_create], [pthread])
AS_IF([test "$with_liblinear" != no], [AC_SEARCH_LIBS([get_decfun_coef], [linear], [],
    [AC_MSG_ERROR([LIBLINEAR was not found: install it, or give --without-liblinear])])])

dnl Only "make check" needs cmocka.
PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
    [AC_MSG_WARN([cmocka was not found: "make check" will not build])])

AC_ARG_WITH([ecap],
    [AS_HELP_STRING([--with-ecap],
        [build the eCAP module @<:@default: if libecap and a C++17 compiler are found@:>@])])
have_ecap=no
AS_IF([test "$with_ecap" != no], [
    PKG_CHECK_MODULES([ECAP], [libecap >= 1.0 libecap < 1.1], [
        AC_LANG_PUSH([C++])
        saved_CXXFLAGS=$CXXFLAGS
        CXXFLAGS="-std=c++17 $CXXFLAGS"
        AC_LINK_IFELSE([AC_LANG_PROGRAM([#include <string_view>])], [have_ecap=yes])
        CXXFLAGS=$saved_CXXFLAGS
        AC_LANG_POP([C++])], [:])])
AC_MSG_CHECKING([whether to build the eCAP module])
AC_MSG_RESULT([$have_ecap])
AS_IF([test "$with_ecap,$have_ecap" = yes,no],
    [AC_MSG_ERROR([the eCAP module needs libecap 1.0 and a C++17 compiler])])
AM_CONDITIONAL([WITH_ECAP], [test "$have_ecap" = yes])

AC_ARG_ENABLE([werror],
    [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
CXX_WARNINGS="-Wall -Wextra -Wconversion -Wshadow -Wformat=2"
AS_IF([test "$enable_werror" = yes], [CXX_WARNINGS="$CXX_WARNINGS -Werror"])
AC_SUBST([CXX_WARNINGS])
AC_SUBST([WARNINGS], ["$CXX_WARNINGS -Wstrict-prototypes -Wmissing-prototypes"])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
