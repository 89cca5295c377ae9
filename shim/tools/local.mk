# They link only convenience libraries, so libtool makes real programs and not wrapper scripts.
TOOL_LIBS = liblaunch.la librecord.la libbase.la
bin_PROGRAMS += dangle dangle-report dangle-valgrind
dist_man_MANS += man/dangle-report.1 man/dangle-report.5 man/dangle-valgrind.1

dangle_LDFLAGS = $(LAUNCHER_LDFLAGS)
dangle_LDADD = $(TOOL_LIBS)
dangle_SOURCES = \
	shim/launch/cli.c shim/launch/cli.h \
	shim/launch/export_stderr.c shim/launch/export_stderr.h \
	shim/tools/launcher.c \
	shim/launch/preload.c shim/launch/preload.h \
	shim/launch/program.c shim/launch/program.h

dangle_valgrind_LDFLAGS = $(LAUNCHER_LDFLAGS)
dangle_valgrind_LDADD = $(TOOL_LIBS)
dangle_valgrind_SOURCES = shim/launch/cli.c shim/launch/cli.h shim/tools/valgrind_main.c

# libstdc++ is for its demangler.
dangle_report_CFLAGS = $(AM_CFLAGS) $(DW_CFLAGS) $(JANSSON_CFLAGS)
dangle_report_LDADD = $(TOOL_LIBS) $(DW_LIBS) $(JANSSON_LIBS) -lstdc++
dangle_report_SOURCES = \
	shim/launch/cli.c shim/launch/cli.h \
	shim/tools/address_index.c shim/tools/address_index.h \
	shim/tools/binaries.c shim/tools/binaries.h \
	shim/tools/bugs.c shim/tools/bugs.h \
	shim/tools/code_page.c shim/tools/code_page.h \
	shim/tools/debug_info.c shim/tools/debug_info.h \
	shim/tools/decoration.c shim/tools/decoration.h \
	shim/tools/lines.c shim/tools/lines.h \
	shim/tools/listing.c shim/tools/listing.h \
	shim/tools/log.c shim/tools/log.h \
	shim/tools/parse.h \
	shim/tools/parse_holders.c \
	shim/tools/parse_json.c \
	shim/tools/parse_text.c \
	shim/tools/report_main.c \
	shim/tools/sarif.c \
	shim/tools/scopes.c shim/tools/scopes.h \
	shim/tools/snapshot.c shim/tools/snapshot.h \
	shim/tools/source.c shim/tools/source.h \
	shim/tools/symbol_table.c shim/tools/symbol_table.h \
	shim/tools/tail_calls.c shim/tools/tail_calls.h \
	shim/tools/holders/answer.c shim/tools/holders/answer.h \
	shim/tools/holders/frames.c shim/tools/holders/frames.h \
	shim/tools/holders/members.c shim/tools/holders/members.h \
	shim/tools/holders/origin.c shim/tools/holders/origin.h \
	shim/tools/holders/process.c shim/tools/holders/process.h \
	shim/tools/holders/subject.c shim/tools/holders/subject.h \
	shim/tools/holders/types.c shim/tools/holders/types.h \
	shim/tools/holders/variables.c shim/tools/holders/variables.h \
	shim/tools/holders/walk.c shim/tools/holders/walk.h
