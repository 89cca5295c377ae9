EXTRA_DIST += scripts/bench scripts/check scripts/common.sh scripts/guests scripts/guests-init \
	scripts/guests-job scripts/real-programs scripts/run
