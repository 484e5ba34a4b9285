#!/usr/bin/env bash
# Before a release, on Debian 12 for x86-64: builds the core for 64-bit ARM and the whole Rust
# library for Windows, with the oldest supported Rust, and runs the kernels' tests under qemu and
# wine. R itself is not run. The first run takes about 15 CPU minutes.
# Usage: tools/cross.sh [arm] [windows]
set -euo pipefail
source "$(dirname "$0")/setup.sh"
folder=$cache/cross

# Debian's Rust has the source of the standard library, which cargo can build for any target. It
# is unpacked rather than installed, as it would replace the system's Rust.
unpack_rust() {
  local version package
  install_debian libllvm19
  version=$(apt-cache madison rustc-web | awk '$3 ~ /^1\.85\./ { print $3; exit }')
  [ -n "$version" ] || fail "this system's archive has no rustc-web 1.85"
  rm -rf "$folder/unpacking"
  mkdir -p "$folder/unpacking"
  cd "$folder/unpacking"
  apt_get download {rustc-web,rust-web-src,libstd-rust-web-dev,libstd-rust-web-1.85}="$version"
  for package in *.deb; do dpkg -x "$package" .; done
  mv usr "$folder/usr"
}

cross_cargo() {
  local command=$1 target=$2
  shift 2
  cargo "$command" -Zbuild-std --locked --lib --target "$target" --target-dir "$folder/target" \
    --manifest-path "$root/src/rust/Cargo.toml" "$@"
}

# The tests of vector kernels and threads, which are short enough to emulate.
test_kernels() {
  TILTMIX_EMULATED=1 cross_cargo test "$1" --package tiltmix-core \
    --config profile.test.package.tiltmix-core.opt-level=1 \
    -- instruction_set finite_differences numeric:: parallel:: order:: batches
}

arm() {
  command -v aarch64-linux-gnu-gcc >/dev/null ||
    install_debian gcc-aarch64-linux-gnu libc6-dev-arm64-cross
  need_commands qemu-aarch64:qemu-user
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
  local emulator="timeout 900 qemu-aarch64 -L /usr/aarch64-linux-gnu"
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=$emulator
  test_kernels aarch64-unknown-linux-gnu
}

windows() {
  need_commands x86_64-w64-mingw32-gcc:gcc-mingw-w64-x86-64-posix
  command -v wine >/dev/null || install_debian wine wine64
  export WINEPREFIX=$folder/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER="timeout 900 wine"
  # Wine 8 lacks the library from which Rust takes random bytes, so an older call stands in.
  mkdir -p "$folder/dll"
  x86_64-w64-mingw32-gcc -shared -o "$folder/dll/bcryptprimitives.dll" -xc - <<'END'
unsigned char SystemFunction036(void *bytes, unsigned long count);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) {
  return SystemFunction036(bytes, count);
}
END
  export WINEPATH=$folder/dll
  # Every program links these two objects, which cargo does not build.
  local target=x86_64-pc-windows-gnu rustlib=$folder/usr/lib/rustlib
  for object in rsbegin rsend; do
    "$RUSTC" --target $target --emit obj --cap-lints allow --out-dir "$rustlib/$target/lib" \
      "$rustlib/src/rust/library/rtstartup/$object.rs"
  done
  # The system libraries that this prints are those that tools/configure.R must link.
  cross_cargo rustc $target --package tiltmix -- --print native-static-libs
  test_kernels $target
}

need_build_tools
[ -d "$folder/usr" ] || (unpack_rust)
export RUSTC=$folder/usr/bin/rustc RUSTC_BOOTSTRAP=1
export LD_LIBRARY_PATH=$folder/usr/lib:$folder/usr/lib/x86_64-linux-gnu
# Only the code under test is optimised, as building the rest takes most of the time.
export CARGO_PROFILE_TEST_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_INCREMENTAL=0
[ $# -gt 0 ] || set -- arm windows
for platform in "$@"; do
  case $platform in
    arm | windows) "$platform" ;;
    *) fail "no platform '$platform': choose arm or windows" ;;
  esac
done
echo "Passed: $*"
