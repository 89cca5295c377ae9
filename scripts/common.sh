# shellcheck shell=sh
# What the scripts share. Source it.

SOURCE_DIR=$(cd "$(dirname "$0")/.." && pwd)
BUILD_DIR=${DANGLE_BUILD_DIR:-$SOURCE_DIR/.build}
JOBS=$(nproc)

say() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

fail() {
    say "$@"
    exit 1
}

# Installs whichever of these Debian packages the machine lacks.
need() {
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian or Ubuntu; assuming the equivalents of: $*"
        return
    fi
    missing=
    for package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0

    as_root=
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || fail "as root, run: apt-get install$missing"
        as_root=sudo
    fi
    say "installing with apt-get:$missing"
    # One unreachable source fails the update, though the others may have all that we need.
    $as_root apt-get update -qq >&2 </dev/null || true
    # shellcheck disable=SC2086 # a list of names
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        $missing >&2 </dev/null || fail "could not install:$missing"
}

need_to_build() {
    need gcc g++ make libc6-dev autoconf automake libtool pkg-config libunwind-dev libdw-dev \
        libjansson-dev "$@"
}

# Each folder of tests lists what it needs.
need_to_test() {
    # shellcheck disable=SC2046 # a list of names
    need_to_build $(sort -u "$SOURCE_DIR"/tests/*/packages) "$@"
}

# Shows a command's output only if it fails.
quietly() {
    output=$("$@" 2>&1 </dev/null) || {
        printf '%s\n' "$output" >&2
        fail "failed: $*"
    }
}

# Builds in $BUILD_DIR. Any arguments go to configure, the first time.
build() {
    # Automake refuses a second build directory beside a build in the sources, so use that one.
    if [ -f "$SOURCE_DIR/config.status" ] && [ -z "${DANGLE_BUILD_DIR:-}" ]; then
        BUILD_DIR=$SOURCE_DIR
    fi
    [ -x "$SOURCE_DIR/configure" ] || quietly autoreconf -i "$SOURCE_DIR"
    mkdir -p "$BUILD_DIR"
    if [ ! -f "$BUILD_DIR/Makefile" ]; then
        say "building in $BUILD_DIR"
        # A relative name, because configure rejects a source path with spaces in it.
        configure=$(realpath --relative-to="$BUILD_DIR" "$SOURCE_DIR")/configure
        quietly env -C "$BUILD_DIR" "$configure" "$@"
    elif grep -q '"HAVE_CRITERION_TRUE"\]="#"' "$BUILD_DIR/config.status" &&
        pkg-config --exists criterion; then
        quietly env -C "$BUILD_DIR" ./config.status --recheck
    fi
    quietly make -C "$BUILD_DIR" -j"$JOBS"
}

# Builds the test programs without running them.
build_tests() {
    case $SOURCE_DIR$BUILD_DIR in
    *[[:space:]]*) fail "the tests cannot be built under a path with a space in it: $SOURCE_DIR" ;;
    esac
    build "$@"
    quietly make -C "$BUILD_DIR" -j"$JOBS" check TESTS=
}

start_counting() {
    passed=0 failed=0 log=$BUILD_DIR/check.log skips=$BUILD_DIR/skips.log
    : >"$skips"
}

# run_suite NAME FILTER VARIABLE=VALUE
run_suite() {
    status=0
    env -C "$BUILD_DIR" "$3" "tests/bin/$1-suite" --color=never --filter "$2" --tap="$log.tap" \
        >"$log" 2>&1 </dev/null || status=$?
    sed 's/^\[====\] Synthesis:/   /' "$log"
    passing=$(sed -n 's/.*Synthesis.*Passing: \([0-9]*\).*/\1/p' "$log")
    failing=$(sed -n 's/.*Synthesis.*Failing: \([0-9]*\).*/\1/p' "$log")
    passed=$((passed + ${passing:-0}))
    # A suite that dies without a count has failed too.
    failed=$((failed + (${failing:-0} > 0 ? ${failing:-0} : status != 0)))
    # Those that the filter leaves out give no reason of their own.
    sed -n '/ is disabled$\|test was skipped$/!s/^ok - \([^ ]*\) *# SKIP /\1: /p' "$log.tap" >>"$skips"
}

# Fails unless some tests passed and none failed.
finish_counting() {
    sort -u "$skips" | sed 's/^/skipped /'
    echo "$passed passed, $failed failed, $(wc -l <"$skips") skipped"
    [ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
}
