# Each sample's mean over the sites of a set, which is tested and shown as if it were one site.

# Some `chosen` of the sets whose members are listed one set after another: their `sizes`, and
# their `entries` in that list.
select_sets <- function(sizes, chosen) {
  before <- cumsum(as.double(sizes)) - sizes
  list(sizes = sizes[chosen], entries = sequence(sizes[chosen], before[chosen] + 1))
}

# `rows` are the sets' sites, all of which can be tested. The result has the mean scores as `values`
# and the means in the data's unit as `levels`, both with a row for each set and the design's
# samples in columns, and each set's `imbalance` in noise.
# The data are read once and in their own order, however the sets lie in them.
set_means <- function(matrices, rows, sizes, design, threads) {
  set <- rep(seq_along(sizes), sizes)
  totals <- core_value(.Call(wrap__start_set_totals, c(design_terms(design), sets = length(sizes))))
  in_place <- reads_in_place(matrices)
  step <- if (in_place) ceiling(copied_values / 8 / length(design$columns)) else slab_rows(matrices)
  for (entries in split(seq_along(rows), as.integer((rows - 1) %/% step))) {
    wanted <- sort(unique(rows[entries]))
    span <- seq.int(wanted[1], wanted[length(wanted)])
    # Scoring the rows between the wanted ones is quicker than a copy, unless they are most.
    if (in_place && length(span) < 2 * length(wanted)) {
      wanted <- span
      block <- matrix_block(matrices[[1]], span, design$columns)
    } else {
      block <- matrix_block(read_rows(matrices, wanted), seq_along(wanted), design$columns)
    }
    if (isTRUE(design$reads)) block <- with_coverage_columns(block)
    members <- list(rows = match(rows[entries], wanted) - 1L, sets = set[entries] - 1L)
    core_value(.Call(wrap__add_to_set_totals, totals, c(block, members, threads = threads)))
  }
  core_value(.Call(wrap__finish_set_totals, totals))
}

design_of_means <- function(design) {
  design$columns <- seq_along(design$columns)
  design$reads <- NULL
  design
}
