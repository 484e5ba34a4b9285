# Tells ratios of read counts from other values, also as percentages and after rounding.
#
# Ratios pile up on simple fractions such as 1/3 and 3/4, and avoid the values just beside them.
# Measured levels are about as common on a fraction as one last digit away from it.

# The fewest decimals, from 2 to 6, that write the values. Small ones may have been given more.
decimals_of <- function(values) {
  values <- values[values >= 0.1]
  fits <- function(digits) all(abs(values - round(values, digits)) < 1e-7)
  Find(fits, 2:5) %or% 6
}

# By number of decimals, the fractions in units of the last one. They take up a sixth of all values
# at most. Those that end in 0 are left out, as values with fewer decimals pile up there too.
simple_fractions <- lapply(1:6, function(digits) {
  denominators <- seq_len(min(sqrt(10^digits / 2), 300))
  fractions <- sequence(denominators) / rep(denominators, denominators)
  points <- unique(as.integer(round(fractions * 10^digits)))
  points[points %% 10 != 0]
})

look_like_ratios <- function(values) {
  if (length(values) == 0 || min(values) < 0 || max(values) > 100) {
    return(FALSE)
  }
  if (max(values) > 1) values <- values / 100
  digits <- decimals_of(values)
  piles_on_fractions(values, digits) || has_gap(values, digits) && has_gap(1 - values, digits)
}

# Deep reads leave no trace of simple fractions after rounding. But many ratios are exactly 0, and
# none lies between that and one read. Levels that were cut off at 0 have no such gap.
has_gap <- function(values, digits, count = 50) {
  lowest <- sort(values[values > 0])[seq_len(count)]
  edge <- lowest[count]
  sum(values == 0) >= count && isTRUE(edge < 0.1 && edge > 2.5 / 10^digits) &&
    mean(lowest < 0.51 * edge) < 0.1
}

piles_on_fractions <- function(values, digits) {
  points <- as.integer(round(values[values > 0.02 & values < 0.98] * 10^digits))
  fractions <- simple_fractions[[digits]]
  counts <- matrix(match(c(points, points - 1L, points + 1L), fractions), ncol = 3)
  counts <- lapply(1:3, function(k) tabulate(counts[, k], length(fractions)))
  on <- counts[[1]]
  beside <- (counts[[2]] + counts[[3]]) / 2
  by_chance <- stats::pbinom(sum(on) - 1, sum(on + 2 * beside), 1 / 3, lower.tail = FALSE)
  # One value that recurs, as an imputed one does, is not enough.
  widespread <- sum(on > beside) >= max(4, 1.5 * sum(on < beside))
  # An array's betas are ratios too, of intensities in the thousands, and a few come out simple.
  by_chance < 1e-6 && sum(on) > max(1.3 * sum(beside), 0.08 * length(points)) && widespread
}

warn_of_ratios <- function(matrices) {
  sites <- nrow(matrices[[1]])
  rows <- seq_len(min(sites, max(10, 10000 %/% total_columns(matrices))))
  values <- if (sites >= 10) read_rows(matrices, rows)
  if (look_like_ratios(values[is.finite(values)])) {
    warn(
      "The values look like ratios of read counts. Any difference in depth between the groups ",
      "then gives false discoveries. Give the methylated reads as `x`, with `coverage`."
    )
  }
}
