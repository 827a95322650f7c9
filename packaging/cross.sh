# shellcheck shell=bash
# Sets cargo up to build for a Debian architecture, and to run the result under qemu-user.

# shellcheck source=packaging/debian.sh
source "$(dirname "${BASH_SOURCE[0]}")/debian.sh"

host_arch=$(dpkg --print-architecture)
declare -A rust_target=(
    [amd64]=x86_64-unknown-linux-gnu
    [arm64]=aarch64-unknown-linux-gnu
    [armhf]=armv7-unknown-linux-gnueabihf
)
declare -A gnu_target=([amd64]=x86_64-linux-gnu [arm64]=aarch64-linux-gnu [armhf]=arm-linux-gnueabihf)

# Apart from native builds, which may come from another compiler.
cross_dir=$target_dir/cross

# Prints the Debian packages that building and running for these architectures takes.
cross_packages() {
    local arch
    for arch; do
        [[ $arch == "$host_arch" ]] ||
            echo "gcc-${gnu_target[$arch]//_/-}" "libc6-dev-$arch-cross" qemu-user
    done
}

# Prints the words to put before a program of this architecture to run it here.
emulator() {
    [[ $1 == "$host_arch" ]] || echo "qemu-${gnu_target[$1]%%-*} -L /usr/${gnu_target[$1]}"
}

# A standard library fits only the compiler that built it, so all come from one Debian version.
# Stable releases carry a recent Rust under the name rustc-web.
fetch_debian_rust() {
    local rust=rust-web compiler=rustc-web runtime llvm arch
    need_lists "$host_arch"
    foreign_apt "$host_arch" apt-cache show "$compiler" &>/dev/null || rust=rust compiler=rustc
    runtime=$(dependency "$host_arch" "libstd-$rust-dev" libstd-rust)
    llvm=$(dependency "$host_arch" "$runtime" libllvm)
    echo "Fetching Debian's $compiler, as this Rust lacks the target" >&2
    unpack "$1" "$host_arch" "$compiler" "$llvm"
    for arch in "${!rust_target[@]}"; do
        need_lists "$arch"
        unpack "$1" "$arch" "$runtime" "libstd-$rust-dev"
    done
    foreign_apt "$host_arch" apt-cache depends --important "$llvm" |
        awk '$1 == "Depends:" && $2 ~ /^lib/ { print $2 }' >"$1/needs"
}

# cross_cargo ARCH COMMAND [ARGUMENT]...: cargo, with its output in $cross_dir.
cross_cargo() (
    target=${rust_target[$1]}
    # shellcheck disable=SC2046 # A list of words.
    need_packages $(cross_packages "$1")
    if [[ ! -d $(rustc --print target-libdir --target "$target") ]]; then
        rust=$target_dir/debian-rust
        cached "$rust" fetch_debian_rust
        mapfile -t libraries <"$rust/needs"
        need_packages "${libraries[@]}"
        export RUSTC=$rust/usr/bin/rustc LD_LIBRARY_PATH=$rust/usr/lib/${gnu_target[$host_arch]}
    fi
    if [[ $1 != "$host_arch" ]]; then
        prefix=CARGO_TARGET_$(tr a-z- A-Z_ <<<"$target")
        export "${prefix}_LINKER=${gnu_target[$1]}-gcc" "${prefix}_RUNNER=$(emulator "$1")"
    fi
    cargo "$2" --manifest-path "$repository/Cargo.toml" --locked --target "$target" \
        --target-dir "$cross_dir" "${@:3}"
)
