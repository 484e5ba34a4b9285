# A span is c(first, last) of consecutive rows. A piece is the result for one span:
# list(first, last, columns).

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
  new_piece(
    c(pieces[[1]]$first, pieces[[length(pieces)]]$last),
    join_columns(lapply(pieces, `[[`, "columns"))
  )
}
