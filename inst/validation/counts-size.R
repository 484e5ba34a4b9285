# The size of the tests on read counts where the groups differ only in depth, and what five against
# five can show. It needs the public data.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-counts.R", package = "tiltmix"))
library(tiltmix)

levels <- public_levels()
size_row <- function(test, name, sites, n, depth, uneven) {
  set.seed(n + depth)
  study <- simulate_counts(levels, scaled(sites), n, c(30, depth), uneven)
  p <- stats::na.omit(p_on_counts(test, study))
  data.frame(
    test = name, `per group` = n, depths = paste("30 and", depth),
    libraries = if (uneven) "uneven" else "even", `sites tested` = length(p),
    `at 0.05` = mean(p <= 0.05) / 0.05,
    `at 0.001` = if (sites >= 5000) mean(p <= 0.001) / 0.001 else NA,
    check.names = FALSE
  )
}
rows <- function(test, name, sites, uneven) {
  cells <- expand.grid(depth = c(30, 15, 5), n = c(10, 50), uneven = uneven)
  do.call(rbind, Map(size_row, list(test), name, sites, cells$n, cells$depth, cells$uneven))
}
record_figures(
  rbind(
    rows(subset_test, "subset_test()", 30000, c(FALSE, TRUE)), rows(plemt, "plemt()", 8000, TRUE),
    rows(emtest_ls, "emtest_ls()", 2000, TRUE)
  ),
  "counts-size", "validation"
)
