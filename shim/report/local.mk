INSTALL_DIRECTORIES = -DBINDIR='"$(bindir)"' -DLIBDIR='"$(libdir)"'

# What the libraries share with dangle and dangle-report.
noinst_LTLIBRARIES += librecord.la
librecord_la_CFLAGS = $(RUNTIME_CFLAGS)
librecord_la_CPPFLAGS = $(AM_CPPFLAGS) $(INSTALL_DIRECTORIES)
librecord_la_SOURCES = \
	shim/report/blame.c shim/report/blame.h \
	shim/report/encoding.c shim/report/encoding.h \
	shim/report/format.h shim/report/format_json.c shim/report/format_text.c \
	shim/report/glob.c shim/report/glob.h \
	shim/report/layout.c shim/report/layout.h \
	shim/report/protocol.h \
	shim/report/record.c shim/report/record.h \
	shim/report/sentence.c shim/report/sentence.h \
	shim/report/suppression.c shim/report/suppression.h \
	shim/report/table.c shim/report/table.h \
	shim/report/writer.c shim/report/writer.h

# The directories are compiled in, and only a new run of configure changes them.
$(filter %-layout.lo,$(librecord_la_OBJECTS)): Makefile

noinst_LTLIBRARIES += libreport.la
libreport_la_CFLAGS = $(RUNTIME_CFLAGS)
libreport_la_LIBADD = librecord.la
libreport_la_SOURCES = \
	shim/report/compose.c shim/report/compose.h \
	shim/report/error.c shim/report/error.h \
	shim/report/exit.c \
	shim/report/keeper.c shim/report/keeper.h \
	shim/report/output.c shim/report/output.h \
	shim/report/private.c shim/report/private.h \
	shim/report/symbolizer.c shim/report/symbolizer.h \
	shim/report/symbols.c shim/report/symbols.h \
	shim/report/tally.c shim/report/tally.h \
	shim/report/turn.c shim/report/turn.h

RUNTIME_PARTS += libreport.la
