# How often plemt() rejects true null hypotheses, with resampling and with the asymptotic law.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-resampling.R", package = "tiltmix"))
set.seed(1)
sites <- scaled(20000)

simulated <- function(draw, n_control = 50, n_case = 50) {
  group <- rep(0:1, c(n_control, n_case))
  list(values = matrix(draw(sites * length(group)), sites), group = group)
}

shuffled <- function(array) list(values = shuffled_rows(array$betas, sites), group = array$group)

with_outliers <- function(n) stats::rnorm(n, sd = ifelse(stats::runif(n) < 0.02, 10, 1))

arrays <- public_arrays(c("hnscc", "coad"))
nulls <- c(
  list(
    "Beta(2, 20)" = simulated(function(n) stats::rbeta(n, 2, 20)),
    "t(5)" = simulated(function(n) stats::rt(n, 5)),
    "2% outliers" = simulated(with_outliers),
    "15 controls, 100 cases" = simulated(stats::rnorm, 15, 100),
    "100 controls, 15 cases" = simulated(stats::rnorm, 100, 15)
  ),
  stats::setNames(lapply(arrays, shuffled), sprintf("%s, shuffled", names(arrays)))
)

rejections <- function(null) {
  results <- suppressMessages(suppressWarnings(
    tiltmix::plemt(null$values, group = null$group, p_method = "resampling")
  ))
  percent <- function(p, level) 100 * mean(p <= level, na.rm = TRUE)
  data.frame(
    sites = sum(!is.na(results$p_value)),
    resampling_5 = percent(results$p_value, 0.05),
    resampling_0.1 = percent(results$p_value, 0.001),
    asymptotic_5 = percent(results$p_asymptotic, 0.05),
    asymptotic_0.1 = percent(results$p_asymptotic, 0.001)
  )
}
sizes <- cbind(data = names(nulls), do.call(rbind, lapply(nulls, rejections)))
record_figures(sizes, "resampling-size", "validation")
