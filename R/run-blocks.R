# Cuts a long run into blocks of rows, which bounds memory and gives progress to report.

# Calls `work(rows)` on consecutive blocks of 1:n and joins the lists of columns it returns.
# Blocks grow until one takes about half a second. If the work `may_repeat` and proves that quick,
# it starts again with all rows in one block, which costs less than joining the columns would.
run_blocks <- function(n, work, progress = NULL, max_rows = 65536, first_rows = 64,
                       may_repeat = FALSE) {
  bar <- progress_bar(n, progress)
  on.exit(bar$close())
  pieces <- list()
  done <- 0
  size <- min(first_rows, max_rows)
  repeat {
    rows <- seq.int(done + 1, length.out = min(size, n - done))
    started <- seconds_now()
    pieces[[length(pieces) + 1]] <- work(rows)
    seconds <- max(seconds_now() - started, 1e-3)
    if (may_repeat && max(rows, 0) < n / 50 && seconds * n / length(rows) < 2) {
      return(work(seq_len(n)))
    }
    growth <- min(16, 0.5 / seconds)
    size <- min(max(ceiling(size * growth), first_rows), max_rows)
    done <- done + length(rows)
    bar$update(done)
    if (done >= n) break
  }
  join_columns(pieces)
}

join_columns <- function(pieces) {
  if (length(pieces) == 1) {
    return(pieces[[1]])
  }
  join <- function(name) unlist(lapply(pieces, `[[`, name), recursive = FALSE, use.names = FALSE)
  lapply(stats::setNames(nm = names(pieces[[1]])), join)
}
