# The share, the change and the cases named at the top of a table, where luck has chosen the sites.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)
options(tiltmix.threads = 1)

sites <- scaled(10000)
spiked <- seq_len(sites / 20)

# Both groups are drawn from real controls, site by site, as M-values. `step` is one standard
# deviation of the site, towards a beta of 0.5.
real_noise <- function(array, per_group) {
  values <- unname(qlogis(array$betas[, as.integer(array$group) == 1]))
  values <- values[is.finite(rowSums(values)), ]
  rows <- sample(nrow(values), sites, replace = TRUE)
  step <- -sign(apply(values, 1, median)) * apply(values, 1, sd)
  list(values = t(apply(values[rows, ], 1, sample, 2 * per_group)), step = step[rows])
}

# What each design adds to the samples, in standard deviations, and how the test is told of it.
designs <- function(per_group) {
  age <- rnorm(2 * per_group, rep(c(0, 0.5), each = per_group))
  batch <- rep_len(1:4, 2 * per_group)
  patient <- rep(seq_len(per_group), 2)
  list(
    plain = list(0 * age),
    covariate = list(0.5 * age, covariates = age),
    batches = list(c(-1, 0, 0.5, 1)[batch], strata = batch),
    pairs = list(rnorm(per_group)[patient], strata = patient)
  )
}

# Plain studies are given as betas, and the others as M-values, in which their effects add.
at_the_top <- function(noise, design, share, shift) {
  per_group <- ncol(noise$values) / 2
  unit <- if (length(design) == 1) plogis else identity
  before <- after <- noise$values + outer(noise$step, design[[1]])
  affected <- sample(per_group) <= round(share * per_group)
  moved <- per_group + which(affected)
  after[spiked, moved] <- after[spiked, moved] + shift * noise$step[spiked]
  call <- c(list(unit(after), group = rep(0:1, each = per_group)), design[-1])
  results <- suppressMessages(suppressWarnings(do.call(subset_test, call)))
  top <- head(order(results$p_value, -results$statistic), sites / 100)
  named <- affected_cases(results, call[[1]], sites = top) > 0.5
  change <- rowMeans(unit(after[top, moved]) - unit(before[top, moved]))
  error <- abs(results$affected_diff[top] / change - 1)
  data.frame(
    "share too high" = mean(results$share[top] > mean(affected) + 0.1 + 1e-9),
    "bound holds" = mean(results$share_lower[top] <= mean(affected)),
    "named who are affected" = sum(named[, affected]) / sum(named),
    "affected who are named" = mean(named[, affected]),
    "error of affected_diff" = median(replace(error, is.na(error), Inf)),
    check.names = FALSE
  )
}

arrays <- public_arrays(c("ra_blood", "hnscc"))
if (length(arrays) < 2) quit(save = "no")
set.seed(1)
backgrounds <- data.frame(array = c("ra_blood", "hnscc", "ra_blood"), per_group = c(40, 46, 100))
effects <- expand.grid(
  SDs = c(4, 6), share = c(0.3, 0.4, 0.5), design = names(designs(2)), stringsAsFactors = FALSE
)[3:1]
cells <- do.call(rbind, with(backgrounds, Map(function(array, per_group) {
  noise <- real_noise(arrays[[array]], per_group)
  chosen <- designs(per_group)[effects$design]
  rows <- Map(at_the_top, list(noise), chosen, effects$share, effects$SDs)
  cbind(array, "per group" = per_group, effects, do.call(rbind, rows), row.names = NULL)
}, array, per_group)))
record_figures(cells[cells$design == "plain", -3], "share-top-plain", "validation")
means <- aggregate(cells[-(1:5)], cells[c("SDs", "design")], mean)
record_figures(means[order(means$design != "plain"), c(2, 1, 3:7)], "share-top", "validation")
