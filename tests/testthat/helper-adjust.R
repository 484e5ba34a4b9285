# The adjustment for covariates in plain R, from the formulas in vignette("methods"). It takes
# one site without ties or strata: `value`, `is_case`, and the covariates as a matrix `x`.

blom <- function(value) qnorm((rank(value) - 3 / 8) / (length(value) + 1 / 4))

free_of <- function(value, x) unname(residuals(lm(value ~ x)))

capped_sizes <- function(residual) pmin(abs(residual), 2 * mean(abs(residual)))

plain_is_ordinary <- function(value, is_case, x) {
  n <- length(value)
  inner <- (1 + ceiling(n / 40)):(n - ceiling(n / 40))
  misfit <- function(scaled) 1 - cor(sort(scaled)[inner], blom(seq_len(n))[inner])^2
  is_proportion <- all(value > 0 & value < 1)
  is_hump <- min(misfit(value), if (is_proportion) misfit(qlogis(value))) <= 0.08 + 1 / n
  group <- is_case - mean(is_case)
  fitted <- group - free_of(group, x)
  size <- capped_sizes(free_of(value, x))
  leak <- sum(size * fitted)^2 / mean((size - mean(size))^2)
  is_hump && leak <= max(9 * sum(fitted^2), sum(group^2) / 9)
}

# With `raw`, as for values rather than scores: outliers set aside, and the p-value matched.
plain_joint <- function(value, is_case, x, raw) {
  fit <- lm(value ~ x + is_case)
  df <- c(fit$df.residual, length(value) - 2)
  stretch <- sqrt(df[2] / df[1])
  limit <- if (raw) 2 * sqrt(pi / 2) * mean(abs(residuals(fit))) * stretch else Inf
  excess <- residuals(fit) - pmin(pmax(residuals(fit), -limit), limit)
  fit <- lm(value - excess ~ x + is_case)
  t <- coef(summary(fit))["is_caseTRUE", "t value"]
  if (raw) t <- sign(t) * sqrt(df[2] * ((1 + t^2 / df[1])^((df[1] - 0.5) / (df[2] - 0.5)) - 1))
  group <- is_case - mean(is_case)
  value <- residuals(fit) * stretch + t * sigma(fit) * group / sqrt(sum(group^2)) + excess

  level <- ave(value, is_case)
  size <- capped_sizes(value - level)
  free <- free_of(group, x)
  kept <- sum(size * free) / sqrt(sum(free^2) * sum(group^2))
  scaled <- (value - level) * (mean(size) + kept * group) / ave(size, is_case)
  unname(level + scaled * sqrt(sum((value - level)^2) / sum(scaled^2)))
}

# The correlation with the group that is as significant for the `permuted` scores as the score test
# of the `residual`, which is free of the covariates and their `bends`.
plain_correlation <- function(residual, permuted, is_case, x, bends) {
  fit <- lm(as.double(is_case) ~ x + bends)
  df <- fit$df.residual - 1
  chance <- pmin(pmax(fitted(fit), 0.02), 0.98)
  cumulants <- function(score, p) {
    v <- p * (1 - p)
    second <- sum(score^2 * v)
    higher <- c(sum(score^3 * v * (1 - 2 * p)), sum(score^4 * v * (1 - 6 * v)))
    c(second, higher / second^c(1.5, 2))
  }
  own <- cumulants(residual, chance)
  usual <- cumulants(permuted - mean(permuted), mean(is_case))
  excess <- max(own[1] / sum(residual^2) / mean(chance * (1 - chance)), 1)
  score <- cor(residual, residuals(fit)) * sqrt((df + 1) / excess)
  z <- abs(score)
  skew <- sign(score) * (own[2] - usual[2]) + max(own[3] - max(usual[3], 0), 0) * z / 4
  if (skew > 3e-5) z <- min(z, 6 / skew * ((1 + skew * z / 2)^(1 / 3) - 1) + skew / 6)
  sign(score) * sqrt(1 - (1 - z^2 / (df + 1))^((df - 0.5) / (length(is_case) - 2.5)))
}

plain_awkward <- function(value, is_case, x) {
  group <- is_case - mean(is_case)
  u <- blom(unname(rstandard(lm(blom(value) ~ x))))
  ranks <- blom(round(group - free_of(group, x), 9))
  ranks <- ranks / sqrt(1 + ranks^2 / 2)
  bends <- cbind(ranks, ranks^2, ranks^3, hatvalues(lm(value ~ x)))
  centred <- u - ave(u, is_case) + mean(u)
  level <- free_of(blom(value), cbind(x, bends))
  size <- free_of(u^2 - (u - centred)^2, cbind(x, bends, level))
  shift <- plain_correlation(level, u, is_case, x, bends)
  spread <- plain_correlation(size, centred^2, is_case, x, bends)

  found <- ave(centred^2, is_case) / mean(centred^2)
  change <- spread * sd(centred^2) / sd(group) / mean(centred^2) * group
  wanted <- pmax(1 + change, pmin(found, exp(pmin(change, 0))))
  scaled <- centred * pmin(pmax(sqrt(wanted / found), 0.5), 2)
  scaled <- scaled - ave(scaled, is_case)
  scaled + shift / sqrt(1 - shift^2) * sd(scaled) / sd(group) * group
}

# The values that the joint adjustment tests, up to their origin and unit.
plain_adjusted <- function(value, is_case, x, ranks) {
  seen <- !is.na(value)
  given <- list(value[seen], is_case[seen], x[seen, , drop = FALSE])
  residual <- free_of(given[[1]], given[[3]])
  tested <- if (do.call(plain_is_ordinary, given)) {
    plain_joint(if (ranks) blom(residual) else given[[1]], given[[2]], given[[3]], raw = !ranks)
  } else if (ranks) {
    do.call(plain_awkward, given)
  } else {
    sort(residual)[rank(do.call(plain_awkward, given))]
  }
  replace(value, seen, tested)
}
