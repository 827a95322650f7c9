# shellcheck shell=bash
# Fetches what the rig needs: QEMU, Debian's arm64 kernel, and a small Debian system as an initramfs.

# shellcheck source=packaging/cross.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../packaging/cross.sh"

image=$target_dir/kernel-image

guest_packages=(
    acl base-files base-passwd bash coreutils dash dbus diffutils dpkg findutils grep
    init-system-helpers kmod libc-bin mawk mount perl-base sed systemd udev util-linux
)
guest_modules=(ftdi_sio spi-gpio virtio_mmio xhci-pci)

# QEMU's packages must all be of one version. Where a backported one is installed, the release's
# own emulator would push it out, so the emulator comes from backports too.
need_qemu() {
    is_installed qemu-system-arm && return
    if [[ $(dpkg-query --show qemu-utils 2>/dev/null) == *~bpo* ]]; then
        locked apt install_backport qemu-system-arm "$(debian_sources)"
    else
        need_packages qemu-system-arm
    fi
}

# install_backport PACKAGE SOURCES: leaves the machine's own sources and lists as they are.
install_backport() (
    state=$(mktemp -d)
    trap 'as_root rm -rf "$state"' EXIT
    chmod 755 "$state"
    mkdir -p "$state/lists/partial"
    # shellcheck source=/dev/null
    release=$(source /etc/os-release && echo "$VERSION_CODENAME")
    sed "p; s/ $release main\$/ $release-backports main/" <<<"$2" | sort -u >"$state/sources.list"
    options=(-o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=/dev/null
        -o Dir::State::Lists="$state/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)
    echo "Installing $1 from backports" >&2
    quietly as_root apt-get "${options[@]}" update
    apt_install "${options[@]}" --target-release "$release-backports" "$1"
)

# build_gpio_virtio TREE VERSION: the one driver that Debian's kernel leaves out, from its source.
build_gpio_virtio() {
    local tree=$1 headers=linux-headers-$2 source common
    source=$(dependency arm64 linux-source linux-source-)
    common=$(dependency arm64 "$headers" 'linux-headers-.*-common')
    unpack "$tree" arm64 "$headers" "$common" "$source"
    unpack "$tree" "$host_arch" "$(dependency arm64 "$headers" linux-kbuild)"

    mkdir "$tree/driver"
    tar -x --occurrence -C "$tree/driver" --strip-components 3 "$source/drivers/gpio/gpio-virtio.c" \
        -f <(xz --decompress --stdout "$tree/usr/src/$source.tar.xz")
    echo 'obj-m := gpio-virtio.o' >"$tree/driver/Kbuild"
    # The headers expect to be installed in /usr/src.
    sed -i "s| /usr/src/| $tree/usr/src/|" "$tree/usr/src/$headers/Makefile"
    quietly make -C "$tree/usr/src/$headers" M="$tree/driver" CROSS_COMPILE=aarch64-linux-gnu- \
        CONFIG_DEBUG_INFO_BTF_MODULES= modules
    install -D -t "$tree/lib/modules/$2/extra" "$tree/driver/gpio-virtio.ko"
}

# copy_modules TREE ROOT VERSION: only those that the guest's devices need.
copy_modules() {
    local PATH=$PATH:/usr/sbin:/sbin
    depmod --basedir "$1" "$3"
    modprobe --dirname "$1" --set-version "$3" --config /dev/null --show-depends --all \
        gpio-virtio "${guest_modules[@]}" | awk '$1 == "insmod" { print $2 }' | sort -u |
        xargs install -D -m 644 -t "$2/lib/modules/$3/kernel"
    cp "$1/lib/modules/$3"/modules.{order,builtin*} "$2/lib/modules/$3"
    depmod --basedir "$2" "$3"
}

# Foreign maintainer scripts cannot run here, so this does the little of theirs that a boot needs.
unpack_system() {
    local root=$1 directory packages
    for directory in bin lib sbin; do
        mkdir -p "$root/usr/$directory"
        ln -s "usr/$directory" "$root/$directory"
    done
    mapfile -t packages < <(with_dependencies arm64 "${guest_packages[@]}")
    unpack "$root" arm64 "${packages[@]}"
    rm -r "$root"/usr/share/{doc,locale,man} "$root"/usr/lib/*/gconv "$root/var/run"
    ln -s ../run "$root/var/run"
    ln -s mawk "$root/usr/bin/awk"
    cp "$root/usr/share/base-passwd/passwd.master" "$root/etc/passwd"
    cp "$root/usr/share/base-passwd/group.master" "$root/etc/group"
    touch "$root/etc/machine-id" "$root/var/lib/dpkg/status"
}

# archive DIRECTORY: prints it as an initramfs in which root owns everything.
archive() {
    (cd "$1" && find . | cpio --create --format newc --owner 0:0 --quiet)
}

build_image() {
    local tree=$1/tree root=$1/root kernel version
    echo "Fetching the guest's kernel and system" >&2
    need_lists arm64 "$host_arch"
    kernel=$(dependency arm64 linux-image-arm64 linux-image-)
    version=${kernel#linux-image-}
    unpack "$tree" arm64 "$kernel"
    build_gpio_virtio "$tree" "$version"
    unpack_system "$root"
    copy_modules "$tree" "$root" "$version"
    archive "$root" >"$1/system.cpio"
    mv "$tree/boot/vmlinuz-$version" "$1/vmlinuz"
    rm -rf "$tree" "$root"
}

need_image() {
    # shellcheck disable=SC2046 # A list of words.
    need_packages cpio device-tree-compiler kmod libelf1 make netpbm xz-utils $(cross_packages arm64)
    need_qemu
    cached "$image" build_image
}
