# The size of hmvd() in the settings of the paper's Table 1.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-hmvd.R", package = "tiltmix"))
set.seed(1)

# As in the paper, only asymptotic p-values below five times the level are resampled.
adaptive_p_values <- function(y, x, sets) {
  p <- quiet_hmvd(y, x, sets = sets, p_method = "asymptotic")$p_value
  small <- p < 0.05
  resampled <- if (any(small)) {
    quiet_hmvd(y, x, sets = sets[small], p_method = "resampling", min_p = 1e-3)$p_value
  }
  cbind(asymptotic = p, resampled = replace(p, small, resampled))
}

table_1_cell <- function(outcome, m, n) {
  x <- matrix(rnorm(n * m * 125), n)
  sets <- windows_of(seq_len(ncol(x)), m)
  draw <- function() if (outcome == "binary") rbinom(n, 1, 0.5) else rnorm(n)
  do.call(rbind, replicate(scaled(160), adaptive_p_values(draw(), x, sets), simplify = FALSE))
}

cells <- expand.grid(n = c(2000, 4000), m = c(20, 40), outcome = c("continuous", "binary"))[3:1]
p <- Map(table_1_cell, cells$outcome, cells$m, cells$n)
p <- c(p, list(do.call(rbind, p)))
with_mean <- function(published) c(published, mean(published))
ratio <- function(method, level) {
  vapply(p, function(cell) rejection_rates(cell[, method], level)[[2]] / level, 0)
}
record_figures(
  data.frame(
    outcome = c(as.character(cells$outcome), "all"), m = c(cells$m, NA), n = c(cells$n, NA),
    tests = vapply(p, nrow, 0L),
    paper_0.01 = with_mean(c(1.00, 1.00, 0.95, 1.02, 1.04, 1.11, 0.98, 1.06)),
    resampled_0.01 = ratio("resampled", 0.01), asymptotic_0.01 = ratio("asymptotic", 0.01),
    paper_0.001 = with_mean(c(1.04, 1.00, 0.98, 0.99, 1.13, 1.11, 1.01, 1.06)),
    resampled_0.001 = ratio("resampled", 0.001), asymptotic_0.001 = ratio("asymptotic", 0.001)
  ),
  "hmvd-table-1", "validation"
)
