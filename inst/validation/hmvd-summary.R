# The size and power of hmvd_summary() where z-scores and the LD matrix disagree.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-hmvd.R", package = "tiltmix"))
set.seed(1)
lct <- lct_data(public_data)
if (is.null(lct)) quit()

common <- lct$genotypes[, colMeans(lct$genotypes) >= 0.02]
n <- nrow(common)
standardised <- scale(common) / sqrt(n - 1)
quiet_summary <- function(...) suppressMessages(suppressWarnings(tiltmix::hmvd_summary(...)))

one_test <- function(noise, panel, signal) {
  window <- sample(ncol(common) - 39, 1) + 0:39
  x <- standardised[, window]
  z <- drop(crossprod(x, rnorm(n) + signal * x[, 20]))
  z <- sqrt(1 - noise) * z + sqrt(noise) * rnorm(40)
  ld <- suppressWarnings(cor(common[sample(n, panel), window]))
  result <- quiet_summary(z, ld, p_method = "asymptotic")
  # The statistic is at least that of the corner, which is chi-squared. So the default p-value is at
  # least the asymptotic one under the same matrix, and need not be found where that is large.
  kept <- is.na(result$features$dropped)
  shrunk <- (1 - result$ld_noise) * ld[kept, kept] + result$ld_noise * diag(sum(kept))
  p <- quiet_summary(z[kept], shrunk, p_method = "asymptotic", ld_noise = 0)$p.value
  if (isTRUE(p < 0.07)) p <- quiet_summary(z, ld, min_p = 1e-4)$p.value
  c(p = p, asymptotic = result$p.value, noise = result$ld_noise)
}

setting_row <- function(setting, tests, noise = 0, panel = n, signal = 0) {
  found <- replicate(scaled(tests), one_test(noise, panel, signal))
  percent <- function(row, level) 100 * mean(found[row, ] <= level, na.rm = TRUE)
  data.frame(
    setting, tests = ncol(found), "median ld_noise" = median(found["noise", ]),
    "% at 0.05" = percent("p", 0.05), "% at 0.001" = percent("p", 0.001),
    "asymptotic % at 0.05" = percent("asymptotic", 0.05),
    "asymptotic % at 2.5e-6" = percent("asymptotic", 2.5e-6), check.names = FALSE
  )
}
record_figures(
  rbind(
    setting_row("null, exact LD", 1000),
    setting_row("null, 10% noise", 3000, noise = 0.1),
    setting_row("null, LD from 500 of the subjects", 1000, panel = 500),
    setting_row("one variant with z = 5, exact LD", 100, signal = 5),
    setting_row("one variant with z = 5, 10% noise", 100, noise = 0.1, signal = 5)
  ),
  "hmvd-summary", "validation"
)
