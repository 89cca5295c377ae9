INSTALL_DIRECTORIES = -DBINDIR='"$(bindir)"' -DLIBDIR='"$(libdir)"'

# What the libraries share with dangle and dangle-report.
noinst_LTLIBRARIES += librecord.la
librecord_la_CFLAGS = $(RUNTIME_CFLAGS)
librecord_la_CPPFLAGS = $(AM_CPPFLAGS) $(INSTALL_DIRECTORIES)
librecord_la_SOURCES = \
	shim/report/blame.c shim/report/blame.h \
	shim/report/diagnosis.h \
	shim/report/encoding.c shim/report/encoding.h \
	shim/report/format.h \
	shim/report/format_json.c \
	shim/report/format_text.c \
	shim/report/glob.c shim/report/glob.h \
	shim/report/install_paths.c shim/report/install_paths.h \
	shim/report/protocol.h \
	shim/report/record.c shim/report/record.h \
	shim/report/rule_file.c shim/report/rule_file.h \
	shim/report/sentence.c shim/report/sentence.h \
	shim/report/short_names.c shim/report/short_names.h \
	shim/report/suppression.c shim/report/suppression.h \
	shim/report/writer.c shim/report/writer.h \
	shim/report/memcheck/flags.c shim/report/memcheck/flags.h \
	shim/report/memcheck/rules.c shim/report/memcheck/rules.h

# The directories are compiled in, and only a new run of configure changes them.
$(filter %-install_paths.lo,$(librecord_la_OBJECTS)): Makefile

noinst_LTLIBRARIES += libreport.la
libreport_la_CFLAGS = $(RUNTIME_CFLAGS)
libreport_la_LIBADD = librecord.la
libreport_la_SOURCES = \
	shim/report/compose.c shim/report/compose.h \
	shim/report/conclusion.c shim/report/conclusion.h \
	shim/report/dangle_sink.c \
	shim/report/error.c shim/report/error.h \
	shim/report/first_stderr.c shim/report/first_stderr.h \
	shim/report/frame_names.c shim/report/frame_names.h \
	shim/report/heap_graph.h \
	shim/report/heap_totals.c shim/report/heap_totals.h \
	shim/report/helper_process.c shim/report/helper_process.h \
	shim/report/kept_symbols.c shim/report/kept_symbols.h \
	shim/report/leak_group.h \
	shim/report/leak_kinds.h \
	shim/report/leak_query.c shim/report/leak_query.h \
	shim/report/output.c shim/report/output.h \
	shim/report/output_file.c shim/report/output_file.h \
	shim/report/report_lock.c shim/report/report_lock.h \
	shim/report/sink.c shim/report/sink.h \
	shim/report/symbolizer_process.c shim/report/symbolizer_process.h \
	shim/report/tally.c shim/report/tally.h \
	shim/report/unchecked.c shim/report/unchecked.h \
	shim/report/memcheck/client.c shim/report/memcheck/client.h \
	shim/report/memcheck/finding.c shim/report/memcheck/finding.h \
	shim/report/memcheck/frames.c shim/report/memcheck/frames.h \
	shim/report/memcheck/logs.c shim/report/memcheck/logs.h \
	shim/report/memcheck/match.c shim/report/memcheck/match.h \
	shim/report/memcheck/memcheck.c \
	shim/report/memcheck/print.h \
	shim/report/memcheck/print_text.c \
	shim/report/memcheck/print_xml.c \
	shim/report/memcheck/real_paths.c shim/report/memcheck/real_paths.h
