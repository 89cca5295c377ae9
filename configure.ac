AC_PREREQ([2.69])
AC_INIT([Dangle], [1.0.0], [], [dangle])
AC_CONFIG_SRCDIR([shim/base/options.def])
AC_CONFIG_AUX_DIR([.aux])
AC_CONFIG_MACRO_DIR([.aux/m4])
AM_INIT_AUTOMAKE([foreign subdir-objects no-define tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_CANONICAL_HOST
AS_CASE([$host], [x86_64-*-linux-gnu | aarch64-*-linux-gnu], [],
        [AC_MSG_ERROR([Dangle needs x86-64 or aarch64 Linux with glibc; this is $host])])
AM_CONDITIONAL([CPU_X86_64], [test "$host_cpu" = x86_64])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AS
LT_INIT([disable-static])

m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config is missing: install the package pkg-config])])
PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"],
      [AC_MSG_ERROR([pkg-config is missing: install the package pkg-config])])
PKG_INSTALLDIR

AC_COMPILE_IFELSE([AC_LANG_PROGRAM([[#include <features.h>]],
                                   [[_Static_assert(__GLIBC_PREREQ(2, 31), "");]])],
                  [], [AC_MSG_ERROR([Dangle needs glibc 2.31 or later])])
dnl Libraries of their own before glibc 2.34.
AC_SEARCH_LIBS([dlsym], [dl])
AC_SEARCH_LIBS([pthread_key_create], [pthread])
AC_SEARCH_LIBS([timer_create], [rt])

dnl DANGLE_REQUIRE(VARIABLE, MODULE, DEBIAN-PACKAGE)
AC_DEFUN([DANGLE_REQUIRE],
         [PKG_CHECK_MODULES([$1], [$2], [],
                            [AC_MSG_ERROR([$2 is missing: install the package $3])])])
DANGLE_REQUIRE([UNWIND], [libunwind-generic], [libunwind-dev])
PKG_CHECK_VAR([UNWIND_DIRECTORY], [libunwind-generic], [libdir])
DANGLE_REQUIRE([DW], [libdw], [libdw-dev])
DANGLE_REQUIRE([JANSSON], [jansson], [libjansson-dev])

PKG_CHECK_MODULES([CRITERION], [criterion], [have_criterion=yes],
                  [have_criterion=no
                   AC_MSG_WARN([make check needs Criterion: install the package libcriterion-dev])])
AM_CONDITIONAL([HAVE_CRITERION], [test "$have_criterion" = yes])

dnl The launcher's own dynamic linking would be a quarter of what it adds to a program's start-up.
AC_ARG_ENABLE([static-launcher],
              [AS_HELP_STRING([--disable-static-launcher], [link dangle to the shared libc])])
AS_IF([test "$enable_static_launcher" != no],
      [AC_MSG_CHECKING([whether the launcher can be linked statically])
       saved_LDFLAGS=$LDFLAGS
       LDFLAGS="$LDFLAGS -static-pie"
       AC_LINK_IFELSE([AC_LANG_PROGRAM()],
                      [AC_MSG_RESULT([yes]); LAUNCHER_LDFLAGS="-XCClinker -static-pie"],
                      [AC_MSG_RESULT([no])])
       LDFLAGS=$saved_LDFLAGS])
AC_SUBST([LAUNCHER_LDFLAGS])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
dnl GCC 10 finds missing fields in designated initializers that hold a compound literal.
AC_COMPILE_IFELSE([AC_LANG_PROGRAM([], [[
#if !defined __clang__ && __GNUC__ < 11
#error
#endif
]])], [], [WERROR="$WERROR -Wno-missing-field-initializers"])
AC_SUBST([WERROR])

AC_CONFIG_FILES([Makefile
                 dangle.pc:shim/dangle.pc.in
                 dangle-preload.pc:shim/dangle-preload.pc.in])
AC_OUTPUT
