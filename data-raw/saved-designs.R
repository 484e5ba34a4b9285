# Saves tables of simulated counts with covariates and with a patient term. It was run with 0.3.0.

library(tiltmix)
set.seed(1)
group <- rep(0:1, c(12, 18))
coverage <- matrix(rpois(180, 6) + 1, 6)
methylated <- matrix(rbinom(180, coverage, 0.2 + 0.7 * outer(1:6 <= 3, group)), 6)
of_counts <- function(...) {
  subset_test(methylated, coverage = coverage, group = group, covariates = sin(1:30), ...)
}
saveRDS(
  list(
    methylated = methylated, coverage = coverage,
    counts = list(of_counts(), of_counts(sets = rep(1:2, each = 3))),
    patients = subset_test(methylated / coverage, group = group, covariates = factor(c(1:12, 1:18)))
  ),
  file.path("tests", "testthat", "fixtures", paste0("designs-", packageVersion("tiltmix"), ".rds")),
  compress = "xz"
)
