# The growth of plemt()'s time with the number of samples, and its memory on a whole array.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

growth <- data.frame(samples = c(232, 2320, 23200))
growth$ms_per_site <- vapply(growth$samples / 232, function(times) {
  study <- benchmark_study(scaled(2000), 136 * times, 96 * times)
  1000 * best_time(plemt(study$betas, group = study$samples$group)) / nrow(study$betas)
}, 0)
growth$over_previous <- growth$ms_per_site / c(NA, head(growth$ms_per_site, -1))
record_figures(growth, "plemt-samples", "bench")

# The process's peak memory in MB, Rust's included. Linux lets the peak be reset.
peak_memory <- function() {
  as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
}
if (file.exists("/proc/self/clear_refs")) {
  study <- benchmark_study(scaled(865000))
  invisible(gc())
  cat("5", file = "/proc/self/clear_refs")
  before <- peak_memory()
  seconds <- best_time(plemt(study$betas, group = study$samples$group), times = 1)
  record_figures(data.frame(
    sites = nrow(study$betas), samples = ncol(study$betas), seconds,
    matrix_mb = 8 * length(study$betas) / 2^20, extra_peak_mb = peak_memory() - before
  ), "plemt-array", "bench")
}
