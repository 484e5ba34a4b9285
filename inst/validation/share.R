# The share affected, its lower bound and the probabilities, on subsets spiked into real controls.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)
options(tiltmix.threads = 1)

quietly <- function(code) suppressMessages(suppressWarnings(code))

# Both groups are drawn from the controls, site by site, as M-values. The first cases move by a
# number of the site's MADs towards a beta of 0.5, or every second one the other way.
spike_in <- function(controls, per_group, share, mads, sides, sites) {
  rows <- sample(nrow(controls$m_values), sites, replace = TRUE)
  values <- t(apply(controls$m_values[rows, ], 1, sample, 2 * per_group))
  affected <- seq_len(round(share * per_group))
  moves <- outer(mads * controls$step[rows], rep_len(c(1, -1)[seq_len(sides)], length(affected)))
  values[, per_group + affected] <- values[, per_group + affected] + moves
  plogis(values)
}

# Discoveries are the sites with p <= 0.001, as a few true sites among many would need.
judge <- function(results, values, affected) {
  share <- mean(affected)
  found <- which(results$p_value <= 0.001)
  probabilities <- affected_cases(results, values, sites = found)
  named <- probabilities > 0.9
  data.frame(
    error = mean(abs(results$share - share)), bound_holds = mean(results$share_lower <= share),
    found = length(found), named = sum(named), right = sum(named[, affected]),
    affected = length(found) * sum(affected)
  )
}

# One row for each level of `by`: the worst of its cells, and their precision and recall together.
# A proportion of fewer than 100 cases is left out.
summarise <- function(cells, by) {
  worst <- function(part, whole) if (any(whole >= 100)) min((part / whole)[whole >= 100]) else NA
  pooled <- function(part, whole) worst(sum(part), sum(whole))
  rows <- lapply(split(cells, cells[rev(by)], drop = TRUE), function(part) {
    cbind(part[1, by, drop = FALSE], data.frame(
      "worst error" = max(part$error), "bound holds, worst" = min(part$bound_holds),
      "right above 0.9" = pooled(part$right, part$named),
      "right, worst" = worst(part$right, part$named),
      "affected above 0.9" = pooled(part$right, part$affected),
      "affected, worst" = worst(part$right, part$affected), check.names = FALSE
    ))
  })
  do.call(rbind, rows)
}

arrays <- public_arrays(c("ra_blood", "hnscc", "hcc_liver"))
controls <- lapply(arrays, function(array) {
  values <- array$betas[, as.integer(array$group) == 1]
  values <- unname(qlogis(values))
  values <- values[is.finite(rowSums(values)), ]
  list(m_values = values, step = -sign(apply(values, 1, median)) * apply(values, 1, mad))
})
if (length(arrays) == 3) {
  set.seed(1)
  backgrounds <- data.frame(background = c("ra_blood", names(arrays)), n = c(100, 30, 30, 30))
  effects <- rbind(
    data.frame(share = 0, MADs = 0, sides = 1),
    expand.grid(share = c(0.1, 0.2, 0.3, 0.5, 0.8), MADs = c(1, 2, 3, 4, 8), sides = 1:2)
  )
  cells <- do.call(rbind, Map(function(background, n) {
    spiked <- with(effects, Map(spike_in, controls[background], n, share, MADs, sides, scaled(500)))
    values <- do.call(rbind, spiked)
    results <- quietly(subset_test(values, group = rep(0:1, each = n)))
    judged <- Map(function(rows, share) {
      judge(results[rows, ], values, seq_len(n) <= round(share * n))
    }, split(seq_len(nrow(values)), rep(seq_along(spiked), each = scaled(500))), effects$share)
    cbind("per group" = n, effects, do.call(rbind, judged))
  }, backgrounds$background, backgrounds$n))
  record_figures(summarise(cells, c("per group", "MADs")), "share-spike-ins", "validation")
  at_four <- summarise(cells[cells$MADs == 4, ], c("per group", "share"))
  record_figures(at_four, "share-at-4-mads", "validation")
}

# Simulated heavy-tailed noise with a MAD of 1, at 100 per group, under what has to be adjusted for.
is_case <- rep(c(FALSE, TRUE), each = 100)
designs <- function(sites) {
  covariates <- matrix(rnorm(2000), 200) + outer(is_case, c(1.5, rep(0, 9)))
  batch <- rep(c(1:4, 1:4), c(40, 30, 20, 10, 10, 20, 30, 40))
  levels <- function(of, sd) matrix(rnorm(sites * max(of), sd = sd), sites)[, of]
  list(
    "ten covariates" = list(tcrossprod(levels(1:10, 1), covariates), covariates = covariates),
    "confounded batches" = list(levels(batch, 3), strata = batch),
    "sets of 2 + 2" = list(levels(rep(1:50, 4), 3), strata = rep(1:50, 4)),
    "pairs that differ" = list(levels(rep(1:100, 2), 3), strata = rep(1:100, 2)),
    "pairs that do not" = list(0, strata = rep(1:100, 2))
  )
}
set.seed(2)
cells <- merge(
  data.frame(design = names(designs(2))),
  rbind(data.frame(share = 0, MADs = 0), expand.grid(share = c(0.1, 0.3, 0.8), MADs = c(4, 8)))
)
cells <- cbind(cells, do.call(rbind, Map(function(name, share, mads) {
  sites <- scaled(500)
  design <- designs(sites)[[name]]
  affected <- sample(100) <= 100 * share
  values <- matrix(rt(sites * 200, 4) / qt(0.75, 4) * qnorm(0.75), sites) + design[[1]] +
    outer(rep(mads, sites), c(logical(100), affected))
  call <- c(list(values, group = is_case, adjust = "joint", lambda = 1), design[-1])
  judge(quietly(do.call(plemt, call)), values, affected)
}, cells$design, cells$share, cells$MADs)))
record_figures(summarise(cells, c("design", "MADs")), "share-adjusted", "validation")
