# What all tests say alike of a row, without any test: its effect, its share and who is affected.

# NULL for 0, as in the designs and checkpoints of the releases that had no `min_diff`.
check_min_diff <- function(min_diff) {
  min_diff <- check_number(min_diff, min = 0)
  if (min_diff > 0) min_diff
}

min_diff_note <- function(min_diff) {
  if (!is.null(min_diff)) paste("affected cases moved by", format(min_diff), "or more")
}

# The columns of some `rows` of the data. `signed` is a matrix of the probabilities of the design's
# cases, which are negative below the controls.
describe_rows <- function(matrices, rows, design, threads) {
  block <- if (reads_in_place(matrices) && all(diff(rows) == 1)) {
    matrix_block(matrices[[1]], rows, design$columns)
  } else {
    matrix_block(read_rows(matrices, rows), seq_along(rows), design$columns)
  }
  if (isTRUE(design$reads)) block <- with_coverage_columns(block)
  core_value(.Call(wrap__describe_block, c(block, design_terms(design), threads = threads)))
}

# The cases' places in a design, in the order of the data that were tested.
case_places <- function(design) intersect(order(design$columns), which(design$is_case == 1))
