# emtest_ls() against limma on the benchmark matrix, and the cost of resampling a null matrix.

source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)

study <- benchmark_study()
limma_seconds <- limma_time(study$betas, study$samples$group)

# The kernels do not fit beta values, and say so.
run <- function(betas, group = study$samples$group, ...) {
  suppressMessages(suppressWarnings(emtest_ls(betas, group = group, ...)))
}

against_limma <- function(family, transform = "none", threads = 2, share = 1) {
  betas <- study$betas[seq_len(share * nrow(study$betas)), ]
  seconds <- best_time(
    run(betas, family = family, transform = transform, p_method = "asymptotic", threads = threads),
    times = 2
  )
  data.frame(
    family, transform, threads,
    sites = nrow(betas), seconds, times_limma = seconds / share / limma_seconds
  )
}

asymptotic <- rbind(
  against_limma("normal"),
  against_limma("normal", threads = 1, share = 0.2),
  against_limma("normal", "rank"),
  do.call(rbind, lapply(c("logistic", "t", "gumbel"), against_limma, share = 0.1))
)
record_figures(asymptotic, "emtest-ls-speed", "bench")

null <- benchmark_study(scaled(10000), affected_sites = 0)$betas
asymptotic_seconds <- best_time(run(null, p_method = "asymptotic"))
seconds <- system.time(resampled <- run(null))[["elapsed"]]
resampling <- data.frame(
  sites = nrow(null), resamples_per_site = mean(resampled$resamples), seconds,
  times_asymptotic = seconds / asymptotic_seconds
)
record_figures(resampling, "emtest-ls-resampling-speed", "bench")
