# How often emtest_ls() rejects a true null when its normal kernel is wrong, by each kind of
# p-value. Takes about six minutes of processor time.

source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)
set.seed(1)

simulated <- function(noise, controls = 50, cases = 50) {
  function() {
    values <- matrix(noise(scaled(20000) * (controls + cases)), ncol = controls + cases)
    list(values = values, is_case = rep(c(FALSE, TRUE), c(controls, cases)))
  }
}

# Each site is shuffled on its own, so that the rejections are independent.
shuffled <- function(array) {
  function() {
    sites <- rep_len(seq_len(nrow(array$betas)), scaled(10000))
    list(
      values = t(apply(unname(array$betas)[sites, ], 1, sample)),
      is_case = array$samples$group %in% c("case", "tumour")
    )
  }
}

skewed <- function(count) rbeta(count, 2, 20)
arrays <- lapply(public_arrays(c("hnscc", "coad")), shuffled)
names(arrays) <- sprintf("%s array, shuffled", names(arrays))
settings <- c(
  list(
    "Beta(2, 20), 50 v 50" = simulated(skewed),
    "t(5), 50 v 50" = simulated(function(count) rt(count, 5)),
    "2% outliers (sd 10), 50 v 50" = simulated(function(count) {
      rnorm(count, sd = ifelse(runif(count) < 0.02, 10, 1))
    }),
    "normal, 15 v 100" = simulated(rnorm, 15, 100),
    "Beta(2, 20), 15 v 100" = simulated(skewed, 15, 100)
  ),
  arrays
)

rejection_rates <- function(data, draw) {
  study <- draw()
  test <- function(...) suppressMessages(emtest_ls(study$values, group = study$is_case, ...))
  resampled <- test(min_p = 1e-3)
  ranked <- test(transform = "rank")
  level <- c(0.05, 0.001)
  percent <- function(p) 100 * colMeans(outer(p, level, "<="))
  data.frame(
    data,
    sites = nrow(resampled),
    level_percent = 100 * level,
    standard_error = 100 * sqrt(level * (1 - level) / nrow(resampled)),
    resampling = percent(resampled$p_value),
    rank_asymptotic = percent(ranked$p_value),
    asymptotic = percent(resampled$p_asymptotic)
  )
}

rates <- do.call(rbind, Map(rejection_rates, names(settings), settings))
record_figures(rates[order(-rates$level_percent), ], "emtest-ls-size", "validation")
