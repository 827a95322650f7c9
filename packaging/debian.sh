# shellcheck shell=bash
# Fetches Debian packages of any architecture and unpacks them under target/, without installing
# them. It keeps package lists of its own, from the mirrors that this machine's apt uses.

# shellcheck source=tests/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../tests/lib.sh"

apt_state=$target_dir/apt

known_debian_sources() {
    # shellcheck disable=SC2016 # apt expands these.
    apt-get indextargets --format '$(REPO_URI) $(RELEASE)' \
        'Origin: Debian' 'Identifier: Packages' 'Component: main' | awk '!seen[$0]++'
}

# Prints the machine's sources of Debian itself, as lines of a sources.list.
debian_sources() {
    [[ $(known_debian_sources) ]] || locked apt update_package_lists
    [[ $(known_debian_sources) ]] || die "apt has no Debian source on this machine"
    known_debian_sources |
        sed 's|.*|deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] & main|'
}

# foreign_apt ARCH apt-get|apt-cache ARGUMENT...: apt as on an empty machine of that architecture.
foreign_apt() {
    local state=$apt_state/$1
    "$2" -o APT::Architecture="$1" -o APT::Architectures="$1" -o Debug::NoLocking=true \
        -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none \
        -o Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false \
        -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=/dev/null \
        -o Dir::State="$state" -o Dir::State::status=/dev/null \
        -o Dir::Cache="$state" -o Dir::Cache::pkgcache=pkgcache.bin "${@:3}"
}

# Mirrors drop superseded versions, so lists are kept for an hour only.
refresh_foreign_lists() {
    local state=$apt_state/$1
    [[ $(find "$state/updated" -mmin -60 2>/dev/null) ]] && return
    mkdir -p "$state"/{lists,archives}/partial
    debian_sources >"$state/sources.list"
    quietly foreign_apt "$1" apt-get update --error-on=any
    touch "$state/updated"
}

# need_lists ARCH...: comes before any other use of these architectures.
need_lists() {
    local arch
    for arch; do
        locked "lists-$arch" refresh_foreign_lists "$arch"
    done
}

# dependency ARCH PACKAGE PATTERN: prints the package's first dependency that matches.
dependency() {
    foreign_apt "$1" apt-cache depends --important "$2" |
        awk -v pattern="^$3" '$2 ~ pattern && !found++ { print $2 } END { exit !found }' ||
        die "Debian's $2 for $1 depends on nothing like $3"
}

# with_dependencies ARCH PACKAGE...: prints all that apt would install for these packages.
with_dependencies() {
    foreign_apt "$1" apt-get install --simulate --no-install-recommends "${@:2}" |
        awk '$1 == "Inst" { print $2 }'
}

# unpack DIRECTORY ARCH PACKAGE...
unpack() (
    downloads=$(mktemp -d "$apt_state/download.XXXXXX")
    trap 'rm -rf "$downloads"' EXIT
    mkdir -p "$1"
    cd "$downloads" || exit
    quietly foreign_apt "$2" apt-get download -o Acquire::Retries=3 "${@:3}"
    for deb in *.deb; do
        dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink --no-same-owner -C "$1"
    done
)

fill_once() {
    [[ -d $1 ]] && return
    rm -rf "$1.partial"
    mkdir -p "$1.partial"
    "$2" "$1.partial" "${@:3}"
    mv "$1.partial" "$1"
}

# cached DIRECTORY FUNCTION [ARGUMENT]...: unless the directory exists, has the function fill it.
cached() {
    locked "${1##*/}" fill_once "$@"
}
