#!/usr/bin/env bash
# Runs every check, after installing whatever it needs.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
cd "$root"
# Without a UTF-8 locale, R CMD check asks for en_US, which a bare machine lacks.
[ "$(locale charmap 2>/dev/null)" = UTF-8 ] || export LC_ALL=C.UTF-8

step() { printf '\n== %s\n' "$*"; }

step "Dependencies"
need_build_tools
need_rust_linters
need_commands pandoc:pandoc qpdf:qpdf plink1.9:plink1.9 plink2:plink2
need_r_packages lintr
need_suggested_packages

step "Rust: format, types, lints and tests"
cargo_flags=(--locked --workspace --all-targets --target-dir "$TILTMIX_TARGET_DIR")
[ "$(rustc --version | cut -d. -f2)" -lt 89 ] || cargo_flags+=(--features avx512)
(
  cd src/rust
  cargo fmt --all --check
  cargo check "${cargo_flags[@]}"
  cargo clippy "${cargo_flags[@]}" -- -D warnings
  cargo test "${cargo_flags[@]}" --exclude tiltmix --quiet
)

step "R: lints"
install_tiltmix
Rscript tools/lint.R

step "R: package check and tests"
# Tests of the public data sets skip unless this folder holds them.
export TILTMIX_SHARED=${TILTMIX_SHARED:-$root/../shared}
export NOT_CRAN=true
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
R CMD build "$root"
R CMD check --no-manual tiltmix_*.tar.gz || true
grep -h -m1 '\[ FAIL' tiltmix.Rcheck/tests/testthat.Rout* |
  sed -E 's/.*FAIL ([0-9]+).*SKIP ([0-9]+).*PASS ([0-9]+).*/testthat: \3 passed, \1 failed, \2 skipped/'
log=tiltmix.Rcheck/00check.log
grep -q '^Status:' "$log" || fail "R CMD check did not finish"
if grep -E '^Status:.*(ERROR|WARNING)|checking R code for possible problems.*NOTE' "$log"; then
  cat tiltmix.Rcheck/tests/testthat.Rout.fail 2>/dev/null || true
  fail "R CMD check found problems"
fi
