# Runs a computation on every row of the data, here or on workers, and saves progress if asked.

# `compute(block, threads)` returns a list of columns for a matrix_block() of the given `columns`.
# `how` has `threads` and `progress`, and perhaps `workers` and an open `checkpoint`. With that may
# come `quick`, which is `compute` without its resampling.
run_sites <- function(matrices, columns, compute, how) {
  n <- nrow(matrices[[1]])
  if (n == 0) {
    return(compute(read_block(matrices, integer(), columns), how$threads))
  }
  run_spans <- function(spans, compute, checkpoint) {
    bar <- progress_bar(sum(vapply(spans, span_length, 0)), how$progress)
    on.exit(bar$close())
    done <- 0
    advance <- function(rows) bar$update(done <<- done + rows)
    work <- list(
      columns = columns, compute = compute, threads = how$threads, checkpoint = checkpoint,
      slab_rows = slab_rows(matrices), accumulates = how$accumulates
    )
    if (is.null(how$workers)) {
      lapply(spans, run_span, matrices = matrices, work = work, advance = advance)
    } else {
      run_on_workers(spans, matrices, work, how$workers, advance)
    }
  }
  saved <- saved_pieces(how$checkpoint, n)
  if (length(saved) > 0) {
    quick <- if (is.null(how$quick)) compute else how$quick
    no_rows <- read_block(matrices, integer(), columns)
    saved <- update_pieces(
      saved, names(compute(no_rows, 1L)), names(quick(no_rows, 1L)),
      function(spans) join_pieces(run_spans(spans, quick, NULL))$columns
    )
  }
  fresh <- run_spans(spans_between(saved, n), compute, how$checkpoint)
  join_pieces(c(saved, fresh))$columns
}

# The MD5 sum of the dimensions, each row's checksum and the site names. It is the same however the
# values are stored and on any machine.
data_fingerprint <- function(matrices, site_names, how) {
  columns <- seq_len(total_columns(matrices))
  checksums <- run_sites(matrices, columns, row_checksums, how)$checksum
  numbers <- writeBin(as.double(c(length(checksums), length(columns), checksums)), raw(),
    endian = "little"
  )
  md5_of(c(numbers, writeBin(enc2utf8(as.character(site_names)), raw(), useBytes = TRUE)))
}

row_checksums <- function(block, threads) {
  core_value(.Call(wrap__row_checksums, c(block, threads = threads)))
}
