#!/usr/bin/env bash
# Installs what is missing, builds tiltmix and runs a test on simulated data or on your files.
set -euo pipefail

usage() {
  cat <<'END'
Usage: tools/demo.sh [OPTIONS] [BETAS SAMPLES]

Tests every site and writes results.tsv and PNG plots. Without files, the data are simulated.

  BETAS                a table of values, with sites in rows and samples in columns
  SAMPLES              a sample sheet, with the samples' names and groups
  --test NAME          plemt (the default, with pooled p-values) or subset_test
  --group COLUMN       the sheet's column of groups (default: group, Sample_Group, status, ...)
  --control A,B        the controls' labels (default: control, normal, healthy, ...)
  --case A,B           the cases' labels, if there are more than two groups
  --covariates A,B     the sheet's columns to adjust for
  --strata COLUMN      the sheet's column of batches or matched sets
  --decimal MARK       the files' decimal mark, . or , (default: recognised)
  --encoding NAME      the files' encoding, if it is neither UTF-8 nor UTF-16
  --output FOLDER      where to write (default: demo-output)
END
}

refuse() {
  printf 'tiltmix: %s\n\n' "$1" >&2
  usage >&2
  exit 2
}

# Mistakes are caught here, before a build that takes minutes. demo.R takes NAME=VALUE.
settings=()
files=()
while [ $# -gt 0 ]; do
  case $1 in
    -h | --help)
      usage
      exit
      ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --test)
      [[ ${2:-} =~ ^(plemt|subset_test|subset)$ ]] || refuse "--test must be plemt or subset_test"
      settings+=("test=$2")
      shift 2
      ;;
    --group | --case | --control | --covariates | --strata | --decimal | --encoding | --output)
      [ -n "${2:-}" ] || refuse "$1 needs a value"
      settings+=("${1#--}=$2")
      shift 2
      ;;
    -*) refuse "unknown option $1" ;;
    *)
      [ -f "$1" ] || refuse "there is no file $1"
      files+=("$1")
      shift
      ;;
  esac
done
case ${#files[@]} in
  0) ;;
  2) settings+=("betas=${files[0]}" "samples=${files[1]}") ;;
  *) refuse "give both BETAS and SAMPLES, or neither" ;;
esac

# shellcheck source=tools/setup.sh
. "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
need_build_tools
install_tiltmix
Rscript "$root/tools/demo.R" ${settings[@]+"${settings[@]}"}
