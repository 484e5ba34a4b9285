# The power of hmvd() beside the burden test, SKAT, SKAT-O and ACAT-V, all at their true size.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-hmvd.R", package = "tiltmix"))
set.seed(1)
level <- 0.005
null_draws <- 20000

# The rivals' statistics for each row of `scores`, and the grid of SKAT-O's.
rival_statistics <- function(scores, variances, frequency) {
  skat <- rowSums(scores^2)
  burden <- rowSums(scores)^2
  p <- 2 * pnorm(-abs(scores) / rep(sqrt(variances), each = nrow(scores)))
  list(
    burden = burden, SKAT = skat,
    "SKAT, Beta weights" = drop(scores^2 %*% dbeta(frequency, 1, 25)^2),
    "ACAT-V" = rowMeans(1 / tan(pi * p)),
    grid = lapply(c(0, 0.01, 0.04, 0.09, 0.25, 0.5, 1), function(r) (1 - r) * skat + r * burden)
  )
}

# Whether each rival rejects each column of `y`, by the law of the scores of a normal outcome.
rival_rejections <- function(x, y) {
  centred <- scale(x, scale = FALSE)
  information <- crossprod(centred)
  axes <- eigen(information, symmetric = TRUE)
  root <- sqrt(pmax(axes$values, 0)) * t(axes$vectors)
  null <- matrix(rnorm(null_draws * ncol(x)), null_draws) %*% root
  scores <- rbind(crossprod(y, centred) / apply(y, 2, sd), null)
  statistics <- rival_statistics(scores, diag(information), colMeans(x) / 2)
  observed <- seq_len(ncol(y))
  null_share_below <- function(values) findInterval(values, sort(values[-observed])) / null_draws
  statistics[["SKAT-O"]] <- do.call(pmax, lapply(statistics$grid, null_share_below))
  statistics$grid <- NULL
  rejects <- function(values) values[observed] > quantile(values[-observed], 1 - level)
  vapply(statistics, rejects, logical(ncol(y)))
}

# `effects(x)` gives the coefficients of one data set, whose noise has variance 1.
power_row <- function(features, signal, new_features, effects, designs = 10, each = 50) {
  rejections <- do.call(rbind, replicate(scaled(designs), simplify = FALSE, {
    x <- new_features()
    y <- replicate(each, drop(x %*% effects(x)) + rnorm(nrow(x)))
    # As one row of a scan.
    p <- apply(y, 2, function(y) quiet_hmvd(y, x, sets = list(1:40), min_p = level / 10)$p_value)
    cbind(hmvd = p <= level, rival_rejections(x, y))
  }))
  data.frame(features, signal, t(round(100 * colMeans(rejections))), check.names = FALSE)
}

# The paper's Figure 1: an effect of 0.12 against noise with variance 4, in a tenth of the features.
table <- power_row(
  "normal", "the paper's: a tenth, one sign", function() matrix(rnorm(4000 * 40), 4000),
  function(x) 0.06 * rbinom(40, 1, 0.1)
)

# Equal effects on the `chosen` variants, which together explain `share` of the noise's variance.
explaining <- function(share, chosen, signs = 1) {
  function(x) {
    effects <- replace(numeric(40), chosen(), signs)
    effects * sqrt(share / var(drop(x %*% effects)))
  }
}
signals <- list(
  "a run of 8, one sign" = explaining(0.006, function() sample(33, 1) + 0:7),
  "8 scattered, one sign" = explaining(0.006, function() sample(40, 8)),
  "8 scattered, both signs" = explaining(0.009, function() sample(40, 8), c(1, -1)),
  "one variant" = explaining(0.007, function() sample(40, 1))
)
lct <- lct_data(public_data)
bands <- if (!is.null(lct)) {
  list("frequency 0.2% to 1%" = c(0.002, 0.01), "1% or more" = c(0.01, 0.5))
}
for (band in names(bands)) {
  frequency <- colMeans(lct$genotypes) / 2
  columns <- which(frequency >= bands[[band]][1] & frequency <= bands[[band]][2])
  window <- function() lct$genotypes[, columns[sample(length(columns) - 39, 1) + 0:39]]
  rows <- Map(power_row, band, names(signals), list(window), signals)
  table <- rbind(table, do.call(rbind, unname(rows)))
}
record_figures(table, "hmvd-power", "validation")
