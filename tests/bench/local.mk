# What scripts/bench runs.
SUBJECTS += tests/bench/coverage.c tests/bench/longevity.c tests/bench/pairs.c tests/bench/server.c
tests/bin/bench/coverage: SUBJECT_FLAGS = -O2 -shared -fPIC
tests/bin/bench/longevity tests/bin/bench/pairs tests/bin/bench/server: SUBJECT_FLAGS = -O2
tests/bin/bench/longevity tests/bin/bench/pairs: tests/bench/stopwatch.h

EXTRA_DIST += tests/bench/bench.py tests/bench/reports.py tests/bench/running.py tests/bench/stopwatch.h \
	tests/bench/workloads/db.sql \
	tests/bench/workloads/docs.py \
	tests/bench/workloads/groups.jq \
	tests/bench/workloads/suite.sh \
	tests/bench/workloads/trees.lua \
	tests/bench/workloads/unit.cc \
	tests/bench/workloads/words.pl
