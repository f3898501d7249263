# autoconf finds the features that it finds with the host, and libtool, which drops -fcordon=, links a guarded library.
# needs: autoreconf automake libtoolize make
write_pools_program
cat > configure.ac <<'END'
AC_INIT([fill], [1])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
LT_INIT([disable-static])
AC_CHECK_FUNCS([memcpy mmap no_such_function])
AC_CHECK_HEADERS([no/such.h])
AC_CHECK_DECLS([exit, no_such_name])
AC_CHECK_MEMBERS([struct stat.st_mtim, struct stat.st_no_such])
AC_CHECK_SIZEOF([long])
AC_C_BIGENDIAN
AC_C_INLINE
AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
END
cat > Makefile.am <<'END'
lib_LTLIBRARIES = libfill.la
libfill_la_SOURCES = lib.c
bin_PROGRAMS = main
main_LDADD = libfill.la
END
autoreconf -i 2> /dev/null
mkdir memory pools theirs
(cd theirs && ../configure -q CC="$HOST")
for guard in memory pools; do
    (cd $guard && ../configure -q CC=cordon-cc CFLAGS="-O2 -fcordon=$guard" && make -s)
    diff $guard/config.h theirs/config.h
    diff <(grep ^global_symbol_pipe $guard/libtool) <(grep ^global_symbol_pipe theirs/libtool)
    is_guarded $guard/main
done
