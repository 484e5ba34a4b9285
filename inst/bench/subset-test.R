# The growth of subset_test()'s time with the number of samples.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

subset_time <- function(betas, group, times, ...) {
  best_time(suppressMessages(suppressWarnings(subset_test(betas, group = group, ...))), times)
}

growth <- data.frame(samples = c(232, 2320, 23200))
growth$seconds <- vapply(growth$samples / 232, function(times) {
  study <- benchmark_study(scaled(2000), 136 * times, 96 * times)
  subset_time(study$betas, study$samples$group, 2)
}, 0)
growth[["over the row before"]] <- growth$seconds / c(NA, head(growth$seconds, -1))
record_figures(growth, "subset-test-samples", "bench")
