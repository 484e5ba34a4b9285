# Slow, plain versions of the comparison tests and of robustETM's statistic.

base_r_p_values <- function(controls, cases) {
  controls <- controls[!is.na(controls)]
  cases <- cases[!is.na(cases)]
  pooled <- data.frame(x = c(controls, cases), y = rep(0:1, c(length(controls), length(cases))))
  # From R 4.6 on, wilcox.test() is by default exact with ties too.
  exact <- max(length(controls), length(cases)) < 50 && !anyDuplicated(pooled$x)
  suppressWarnings({
    fit <- glm(y ~ x, binomial, pooled)
    odds <- length(cases) / length(controls)
    est <- sum(exp(coef(fit)[1] - log(odds) + coef(fit)[2] * cases) - 1) / (1 + odds)
    c(
      est = pchisq(est, 1, lower.tail = FALSE),
      t = t.test(controls, cases)$p.value,
      wilcoxon = wilcox.test(controls, cases, exact = exact)$p.value,
      logistic = coef(summary(fit))[2, 4],
      f = var.test(controls, cases)$p.value,
      ks = ks.test(controls, cases)$p.value
    )
  })
}

# The EM algorithm of Liu, Li and Fu, whose M step is a logistic regression on the posteriors.
slow_melrt <- function(controls, cases, steps = 2000) {
  k <- cbind(1, scale(c(controls, cases)))
  is_case <- seq_len(nrow(k)) > length(controls)
  climb <- function(lambda) {
    tilt <- numeric(nrow(k))
    value <- -Inf
    coefficients <- c(0, 0)
    for (step in seq_len(steps)) {
      posterior <- is_case * plogis(qlogis(lambda) + tilt)
      xi <- mean(posterior)
      for (newton in 1:30) {
        r <- plogis(drop(k %*% coefficients))
        change <- solve(crossprod(k, r * (1 - r) * k) + diag(1e-10, 2), crossprod(k, posterior - r))
        coefficients <- coefficients + change
        if (max(abs(change)) < 1e-6) break
      }
      tilt <- pmin(drop(k %*% coefficients) - qlogis(xi), 600)
      before <- value
      value <- sum(log(1 - lambda + lambda * exp(tilt[is_case]))) -
        sum(log(1 + xi * (exp(tilt) - 1))) + log(lambda)
      if (step > 5 && value - before < 1e-9) break
    }
    value
  }
  2 * max(vapply(1:9 / 9, climb, 0))
}

# `u` and `v` hold the basis functions of the controls and of the cases.
slow_robust_etm <- function(u, v, cc, niter) {
  gain <- function(beta, lambda, alpha) {
    ratio <- function(k) drop(1 - lambda + lambda * exp(alpha + k %*% beta))
    4 / (nrow(u) + nrow(v)) * sum(log(2 / (1 + outer(ratio(u), ratio(v), "/"))))
  }
  cell <- function(lambda, alpha) {
    fit <- function() optim(c(0, 0), function(beta) -gain(beta, lambda, alpha))
    for (iteration in seq_len(niter)) {
      lambda <- (sum(plogis(alpha + qlogis(lambda) + v %*% fit()$par)) + 1) / (nrow(v) + 1)
    }
    4 * cc * log(lambda) - fit()$value
  }
  max(outer(1:9 / 9, seq(-1, 1, length.out = 10), Vectorize(cell)))
}
