# The folder from which a stopped run resumes. Every later version must read format 1:
#
#   manifest.rds        list(format, version, run, seed): the format's and the package's version,
#                       what describe_run() returned, and the resampling seed, if any
#   rows-FIRST-LAST.rds list(first, last, columns, id, version): the results of those rows, the
#                       MD5 sum of their manifest and, from 0.3.0, the package's version

checkpoint_format <- 1L

own_version <- function() unname(getNamespaceVersion("tiltmix"))

manifest_path <- function(folder) file.path(folder, "manifest.rds")

checkpoint_folder <- function(checkpoint) {
  if (!is.character(checkpoint) || length(checkpoint) != 1 || is_blank(checkpoint)) {
    abort("`checkpoint` must be the path of a folder, not ", describe(checkpoint), ".")
  }
  dir.create(checkpoint, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(checkpoint)) {
    abort_checkpoint(
      "`checkpoint` is ", listing(checkpoint), ", which is no folder and cannot be made one."
    )
  }
  normalizePath(checkpoint)
}

# Starts a checkpoint, or checks that the one in `folder` is of this `run`. A resumed run goes on
# with the seed that it started with. One that an earlier version began as the `former` run is of
# the same call, which now means something else, and so all its rows are computed again. With
# `former = NULL` that holds for any earlier version's.
open_checkpoint <- function(folder, run, seed, former = run) {
  path <- manifest_path(folder)
  version <- own_version()
  start <- function(seed) {
    manifest <- list(format = checkpoint_format, version = version, run = run, seed = seed)
    write_atomically(manifest, path)
    read_manifest(path)
  }
  manifest <- if (file.exists(path)) read_manifest(path) else start(seed)
  differences <- function(run) {
    fields <- union(names(run), names(manifest$run))
    fields[!vapply(fields, function(f) identical(run[[f]], manifest$run[[f]]), NA)]
  }
  is_former <- is.null(former) || length(differences(former)) == 0
  is_earlier <- package_version(manifest$version) < version
  if (is_earlier && length(differences(run)) > 0 && is_former) {
    inform(
      "Resuming from the checkpoint of tiltmix ", manifest$version, ", whose results for this ",
      "call were corrected since. All rows are computed again."
    )
    manifest <- start(manifest$seed)
  }
  differ <- differences(run)
  if (length(differ) > 0) {
    shown <- ifelse(differ %in% c("data", "test"), paste("the", differ), paste0("`", differ, "`"))
    abort_checkpoint(
      "The `checkpoint` in ", listing(folder), " is of another run, which differs in ",
      paste(shown, collapse = ", "), ". Repeat the original call, or use a new folder."
    )
  }
  if (package_version(manifest$version) > version) {
    warn("The checkpoint was started by tiltmix ", manifest$version, ", whose results may differ.")
  }
  list(folder = folder, id = md5_of_file(path), seed = manifest$seed)
}

read_manifest <- function(path) {
  manifest <- read_list(path)
  if (!all(c("format", "version", "run") %in% names(manifest))) {
    abort_checkpoint(
      "`checkpoint`: ", listing(path), " is damaged or not tiltmix's. Use a new folder."
    )
  }
  if (manifest$format > checkpoint_format) {
    abort_checkpoint(
      "`checkpoint` was written by the newer tiltmix ", manifest$version, ". Update tiltmix."
    )
  }
  manifest
}

# NULL if the file holds no list.
read_list <- function(path) {
  contents <- tryCatch(readRDS(path), error = function(e) NULL, warning = function(w) NULL)
  if (is.list(contents)) contents
}

# A run that is killed leaves the whole file or none. saveRDS() overlooks a disk that fills up as
# the file is closed, so the file is read back.
write_atomically <- function(object, path) {
  partial <- tempfile(paste0("partial-", Sys.getpid(), "-"), dirname(path))
  on.exit(unlink(partial))
  problem <- problem_of({
    saveRDS(object, partial, version = 3)
    if (is.null(read_list(partial))) stop("the file is incomplete")
    file.rename(partial, path)
  })
  if (!is.null(problem)) {
    abort_checkpoint(
      "Could not write to `checkpoint`: ", problem, ". Check that ", listing(dirname(path)),
      " has room, and repeat the call to resume."
    )
  }
}

# NULL if `code` runs without an error or a warning.
problem_of <- function(code) {
  outcome <- tryCatch(code, error = identity, warning = identity)
  if (inherits(outcome, "condition")) conditionMessage(outcome)
}

# R can hash only files, and one that was cut short would give all data the same sum.
md5_of <- function(bytes) {
  path <- tempfile()
  on.exit(unlink(path))
  problem <- problem_of({
    writeBin(bytes, path)
    if (!isTRUE(file.size(path) == length(bytes))) stop("the file is incomplete")
  })
  if (!is.null(problem)) {
    abort_checkpoint(
      "`checkpoint` needs R's temporary folder, ", listing(tempdir()), ", which could not be ",
      "written to: ", problem, ". Make room there, or start R with TMPDIR set to another folder."
    )
  }
  md5_of_file(path)
}

md5_of_file <- function(path) {
  sum <- unname(tools::md5sum(path))
  if (is.na(sum)) abort_checkpoint("`checkpoint` could not read ", listing(path), ".")
  sum
}

save_piece <- function(checkpoint, piece) {
  if (!is.null(checkpoint)) {
    name <- sprintf("rows-%010.0f-%010.0f.rds", piece$first, piece$last)
    piece <- c(piece, id = checkpoint$id, version = own_version())
    write_atomically(piece, file.path(checkpoint$folder, name))
  }
}

# Collects consecutive pieces, and saves them so often that a kill costs at most a twentieth of the
# time spent, and at most a minute. That keeps the files few.
checkpoint_saver <- function(checkpoint) {
  waiting <- list()
  started <- last_saved <- seconds_now()
  flush <- function() {
    pieces <- waiting
    waiting <<- list()
    if (length(pieces) > 0) save_piece(checkpoint, join_pieces(pieces))
    last_saved <<- seconds_now()
  }
  add <- function(piece) {
    if (!is.null(checkpoint)) waiting[[length(waiting) + 1]] <<- piece
    if (seconds_now() - last_saved >= min((seconds_now() - started) / 20, 60)) flush()
  }
  list(add = add, flush = flush)
}

# The pieces to build on, in order. The rows of one that is damaged, is of another run or overlaps
# an earlier one are computed again.
saved_pieces <- function(checkpoint, n) {
  if (is.null(checkpoint)) {
    return(list())
  }
  pieces <- list()
  reached <- done <- 0
  for (path in list.files(checkpoint$folder, "^rows-[0-9]+-[0-9]+[.]rds$", full.names = TRUE)) {
    piece <- read_list(path)
    if (identical(piece$id, checkpoint$id) && piece$first > reached) {
      pieces[[length(pieces) + 1]] <- piece
      reached <- piece$last
      done <- done + piece$last - piece$first + 1
    }
  }
  if (done > 0) {
    inform(
      "Resuming from the checkpoint", if (!is.null(checkpoint$seed)) " and its random seed", ": ",
      format_count(done), " of ", count_of(n, "site"), " already tested."
    )
  }
  pieces
}

# Brings up to date the pieces of another version. They keep their costly resampling, and get all
# else from `recompute(spans)`, which gives the columns named in `quick`. A piece is dropped if it
# lacks any other `wanted` column, or if a statistic has changed, which makes its p-value wrong.
update_pieces <- function(pieces, wanted, quick, recompute) {
  pieces <- Filter(function(piece) all(wanted %in% c(names(piece$columns), quick)), pieces)
  is_current <- function(piece) {
    identical(piece$version, own_version()) && identical(names(piece$columns), wanted)
  }
  outdated <- which(!vapply(pieces, is_current, NA))
  if (length(outdated) == 0) {
    return(pieces)
  }
  spans <- lapply(pieces[outdated], function(piece) c(piece$first, piece$last))
  owner <- rep(outdated, vapply(spans, span_length, 0))
  fresh <- lapply(recompute(spans), function(column) {
    split(column, rep(owner, each = length(column) / length(owner)))
  })
  pieces[outdated] <- lapply(seq_along(outdated), function(index) {
    piece <- pieces[[outdated[index]]]
    renewed <- lapply(fresh[quick], `[[`, index)
    if (all(wanted %in% quick) || is_unchanged(piece$columns$statistic, renewed$statistic)) {
      replace(piece, "columns", list(replace(piece$columns, quick, renewed)[wanted]))
    }
  })
  Filter(Negate(is.null), pieces)
}

is_unchanged <- function(old, new) {
  identical(is.na(old), is.na(new)) && all(abs(old - new) <= 1e-6 * (1 + abs(old)), na.rm = TRUE)
}
