# Computes one span. It is read in slabs, which bound memory, and a slab is computed in blocks,
# which give progress to report.

# `matrices` lack the first `skipped` rows of the data.
run_span <- function(span, matrices, work, advance = identity, skipped = 0) {
  saver <- checkpoint_saver(work$checkpoint)
  on.exit(saver$flush())
  in_place <- reads_in_place(matrices)
  run_slab <- function(slab) {
    sites <- span_rows(slab)
    values <- if (in_place) matrices[[1]] else read_rows(matrices, sites - skipped)
    offset <- if (in_place) slab[1] - 1 - skipped else 0
    reached <- 0
    run_block <- function(rows) {
      first <- rows[1]
      last <- rows[length(rows)]
      block <- matrix_block(values, (first + offset):(last + offset), work$columns, sites[first])
      columns <- work$compute(block, work$threads)
      saver$add(new_piece(sites[c(first, last)], columns))
      advance(last - reached)
      reached <<- last
      columns
    }
    may_repeat <- is.null(work$checkpoint) && !isTRUE(work$accumulates)
    new_piece(slab, run_blocks(length(sites), run_block, progress = FALSE, may_repeat = may_repeat))
  }
  join_pieces(lapply(if (in_place) list(span) else cut_span(span, work$slab_rows), run_slab))
}
