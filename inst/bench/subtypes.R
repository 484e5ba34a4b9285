# find_subtypes() against limma, with a subtype of a tenth of the samples moved by 3 MADs.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

time_study <- function(sites, samples, moved_sites = 500) {
  study <- benchmark_study(scaled(sites), samples / 2, samples / 2, affected_sites = 0)
  group <- study$samples$group
  betas <- study$betas
  rm(study)
  rows <- sample(nrow(betas), min(moved_sites, nrow(betas) / 50))
  members <- seq_len(samples) %in% sample(which(group == "case"), samples / 10)
  betas[rows, members] <- betas[rows, members] + 3 * apply(betas[rows, ], 1, mad)
  seconds <- system.time(fit <- find_subtypes(betas, group))[["elapsed"]]
  limma <- limma_time(betas, group, times = 2)
  found <- fit$members > 0.5
  data.frame(
    sites = nrow(betas), samples, seconds, "limma (s)" = limma, ratio = seconds / limma,
    subtypes = ncol(found), overlap = max(colSums(found & members) / colSums(found | members), 0),
    "sites right" = mean(fit$sites$site %in% rownames(betas)[rows]), check.names = FALSE
  )
}

sizes <- list(sites = c(27000, 216000, 865000, 50000), samples = c(100, 100, 100, 1000))
record_figures(do.call(rbind, Map(time_study, sizes$sites, sizes$samples)), "subtypes", "bench")
