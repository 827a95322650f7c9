# shellcheck shell=bash
# A small test runner for the scripts that run inside a guest or a Debian tree.

passed=0
failed=0

# check FUNCTION [ARGUMENT]...: runs it until its first failing command, and reports the outcome.
check() {
    local output status started=$SECONDS
    output=$(
        exec 2>&1
        set -Eeuo pipefail
        shopt -s inherit_errexit
        trap 'echo "failed in ${FUNCNAME[0]:-check}: $BASH_COMMAND" >&2' ERR
        "$@"
    )
    status=$?
    if ((status == 0)); then
        passed=$((passed + 1))
        echo "ok    $* ($((SECONDS - started)) s)"
    else
        failed=$((failed + 1))
        printf 'FAIL  %s\n%s\n' "$*" "$output"
    fi
}

# summarize NAME: prints the closing line, and fails if a check did.
summarize() {
    echo "$1: $passed passed, $failed failed"
    ((failed == 0))
}

# prints PATTERN COMMAND...: the command succeeds, and its whole output matches the glob.
prints() {
    local output
    output=$("${@:2}")
    matches "$1" "$output"
}

# fails_with PATTERN COMMAND...
fails_with() {
    local output
    if output=$("${@:2}" 2>&1); then
        echo "succeeded, but should have failed: ${*:2}" >&2
        return 1
    fi
    matches "$1" "$output"
}

matches() {
    # shellcheck disable=SC2053 # The pattern is meant as a glob.
    [[ $2 == $1 ]] && return
    printf 'expected: %s\n   found: %s\n' "$1" "$2" >&2
    return 1
}

# eventually COMMAND...: retries it for up to two minutes.
eventually() {
    local deadline=$((SECONDS + 120))
    until "$@" &>/dev/null; do
        ((SECONDS < deadline)) || break
        sleep 0.2
    done
    "$@"
}

# as USER COMMAND...
as() {
    setpriv --reuid "$1" --regid "$(id -g "$1")" --init-groups "${@:2}"
}
