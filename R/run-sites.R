# Runs a computation on every row of the data, here or on workers, and saves progress if asked.
#
# A span is c(first, last) of consecutive rows. Workers are given spans; a span is read in slabs,
# which bound memory; and a slab is computed in blocks, which give progress to report.
# A piece is the result for one span: list(first, last, columns).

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
      slab_rows = slab_rows(matrices)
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

span_length <- function(span) span[2] - span[1] + 1

span_rows <- function(span) seq.int(span[1], span[2])

# Cuts a span after each multiple of `size`.
cut_span <- function(span, size) {
  starts <- seq((span[1] - 1) %/% size * size + 1, span[2], by = size)
  Map(c, pmax(starts, span[1]), pmin(starts + size - 1, span[2]))
}

# The spans of 1:n that sorted `pieces` leave to do.
spans_between <- function(pieces, n) {
  first <- c(1, vapply(pieces, `[[`, 0, "last") + 1)
  last <- c(vapply(pieces, `[[`, 0, "first") - 1, n)
  Map(c, first, last)[first <= last]
}

new_piece <- function(rows, columns) list(first = min(rows), last = max(rows), columns = columns)

join_pieces <- function(pieces) {
  pieces <- pieces[order(vapply(pieces, `[[`, 0, "first"))]
  columns <- lapply(pieces, `[[`, "columns")
  new_piece(
    c(pieces[[1]]$first, pieces[[length(pieces)]]$last),
    if (length(pieces) == 1) columns[[1]] else join_columns(columns)
  )
}

# `matrices` lack the first `skipped` rows of the data.
run_span <- function(span, matrices, work, advance = identity, skipped = 0) {
  saver <- checkpoint_saver(work$checkpoint)
  on.exit(saver$flush())
  in_place <- reads_in_place(matrices)
  run_slab <- function(slab) {
    sites <- span_rows(slab)
    values <- if (in_place) matrices[[1]] else read_rows(matrices, sites - skipped)
    offset <- if (in_place) slab[1] - 1 - skipped else 0
    run_block <- function(rows) {
      block <- matrix_block(values, rows + offset, work$columns, sites[rows])
      columns <- work$compute(block, work$threads)
      saver$add(new_piece(sites[rows], columns))
      advance(length(rows))
      columns
    }
    new_piece(slab, run_blocks(length(sites), run_block, progress = FALSE))
  }
  join_pieces(lapply(if (in_place) list(span) else cut_span(span, work$slab_rows), run_slab))
}
