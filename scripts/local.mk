EXTRA_DIST += scripts/bench scripts/check scripts/common.sh scripts/real-programs scripts/run
