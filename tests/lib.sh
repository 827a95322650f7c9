# shellcheck shell=bash
# Shared by the test and packaging scripts: source it from bash, after `set -euo pipefail`.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target_dir=$(realpath -m "${CARGO_TARGET_DIR:-$repository/target}")
mkdir -p "$target_dir"

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        return 1
    }
}

# locked NAME COMMAND...: runs the command in a subshell, one at a time for each name.
locked() (
    exec {lock}>"$target_dir/.$1.lock"
    flock "$lock"
    "${@:2}"
)

is_installed() {
    [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Refreshes the machine's package lists. An unreachable third-party source is no reason to stop:
# if a list that matters is missing, the next step says so.
update_package_lists() {
    quietly as_root apt-get update || true
}

# apt_install [OPTION]... PACKAGE...: never removes a package to make room.
apt_install() {
    quietly as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-remove \
        --no-install-recommends -o DPkg::Lock::Timeout=300 "$@"
}

# need_packages PACKAGE...: installs those of these Debian packages that are missing.
need_packages() {
    local package missing=()
    command -v dpkg-query >/dev/null || {
        echo "This is not a Debian system; it needs the equivalents of: $*" >&2
        return 0
    }
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    locked apt update_package_lists
    locked apt apt_install "${missing[@]}" || die "cannot install ${missing[*]}"
}
