# What pooled p-values add to the time of plemt().

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

both_ways <- function(data, betas, group, times = 2) {
  time <- function(p_method) {
    run <- function() suppressWarnings(plemt(betas, group = group, p_method = p_method))
    best_time(suppressMessages(run()), times)
  }
  seconds <- c(time("asymptotic"), time("pooled"))
  data.frame(
    data, sites = nrow(betas), "asymptotic (s)" = seconds[1], "pooled (s)" = seconds[2],
    ratio = seconds[2] / seconds[1], check.names = FALSE
  )
}

simulated <- function(sites, ...) {
  study <- benchmark_study(scaled(sites))
  both_ways("simulated", study$betas, study$samples$group, ...)
}
rows <- list(simulated(1000), simulated(100000), simulated(865000, times = 1))

for (array in public_arrays("coad")) {
  repeated <- function(sites, ...) {
    betas <- unname(array$betas)[rep_len(seq_len(nrow(array$betas)), scaled(sites)), ]
    both_ways("coad, repeated", betas, array$group, ...)
  }
  rows <- c(rows, list(repeated(1000), repeated(100000)))
}
record_figures(do.call(rbind, rows), "pooled", "bench")

# Large cohorts, in processor time.
cohort <- function(samples) {
  study <- benchmark_study(scaled(2000), samples / 2, samples / 2)
  cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])
  group <- study$samples$group
  pooled <- cpu(suppressMessages(plemt(study$betas, group = group, p_method = "pooled")))
  data.frame(
    samples, sites = nrow(study$betas), "pooled (CPU s)" = pooled,
    "CPU ms for each sample" = 1000 * pooled / samples, check.names = FALSE
  )
}
record_figures(do.call(rbind, lapply(c(1000, 3000, 10000), cohort)), "pooled-samples", "bench")
