# The moderated test as vignette("methods") gives it, slowly and in plain R.

plain_moderated_site <- function(y, depth, nuisance, is_case) {
  is_count <- !is.null(depth)
  w <- if (is_count) depth / (1 + 0.02 * (depth - 1)) else as.numeric(!is.na(y))
  kept <- w > 0
  reads <- if (is_count) sum(y[kept])
  y <- if (is_count) y / depth else log((y + 0.001) / (1.001 - y))
  squares <- function(labels) {
    fit <- stats::lm.wfit(cbind(nuisance, labels)[kept, , drop = FALSE], y[kept], w[kept])
    list(sum = sum(w[kept] * fit$residuals^2), df = fit$df.residual, fit = fit)
  }
  mean <- stats::weighted.mean(y[kept], w[kept])
  c(
    list(
      y = y, w = w, depth = depth, kept = kept, squares = squares, mean = mean,
      total = squares(NULL)$sum, unit = if (is_count) mean * (1 - mean) else 1,
      level = if (is_count) log((reads + 0.5) / (sum(depth) - reads + 0.5)) else mean
    ),
    stats::setNames(squares(is_case)[1:2], c("within", "df"))
  )
}

plain_prior <- function(sites, most_df) {
  field <- function(name) vapply(sites, `[[`, 0, name)
  kept <- field("within") > 1e-10 * field("total")
  df <- field("df")[kept]
  variance <- (field("within") / field("unit"))[kept] / df
  level <- field("level")[kept]
  knots <- sort(level)[(length(level) * c(2, 50, 98)) %/% 100 + 1]
  scale_at <- function(level, line) exp(stats::approx(knots, line, level, rule = 2)$y)
  loss <- function(par) {
    scale <- scale_at(level, par[-1])
    -sum(stats::df(variance / scale, df, exp(par[1]), log = TRUE) - log(scale))
  }
  par <- stats::optim(
    c(1, rep(mean(log(variance)), 3)), loss,
    method = "L-BFGS-B", upper = c(log(most_df), Inf, Inf, Inf), control = list(factr = 10)
  )$par
  list(df = exp(par[1]), squares = exp(par[1]) * scale_at(field("level"), par[-1]) * field("unit"))
}

plain_shift <- function(site, labels, prior_df, prior_squares, is_real = FALSE) {
  fit <- site$squares(labels)
  between <- site$total - fit$sum
  if (!is.null(site$depth) && between > 1e-12) {
    weights <- tapply(site$w, labels, sum)
    difference <- utils::tail(fit$fit$coefficients, 1)
    levels <- site$mean + difference * c(-weights[2], weights[1]) / sum(weights)
    levels <- pmin(pmax(levels, 1e-15), 1 - 1e-15)
    deviance <- 2 * sum(weights * (
      levels * log(levels / site$mean) + (1 - levels) * log((1 - levels) / (1 - site$mean))
    ))
    between <- between * min(deviance * site$unit * sum(1 / weights) / difference^2, 1)
    doubt <- function(r) {
      sum(rev(weights) * tapply(r[site$kept], labels[site$kept], mean)) / sum(weights) /
        mean(r[site$kept])
    }
    worst <- max(1, doubt(site$w / site$depth), doubt(site$w * (0.2 + 0.8 / site$depth)))
    if (is_real) between <- between / worst
  }
  (site$df + prior_df - 0.5) * log1p(max(between, 0) / (fit$sum + prior_squares))
}

# For each end, the evidence under each column of `labellings`, of which the first is the real one.
plain_subset <- function(site, labellings, prior_df, prior_squares) {
  labellings <- labellings[site$kept, ]
  labellings <- labellings[, colSums(labellings) == sum(labellings[, 1])]
  residuals <- site$squares(NULL)$fit$residuals
  sizes <- seq_len(sum(labellings[, 1]) - 1)[-1]
  end <- function(sign) {
    ranked <- order(sign * residuals)
    cluster <- function(k) {
      members <- replace(site$kept * 0, which(site$kept)[ranked[1:k]], 1)
      ratio <- (site$total + prior_squares) / (site$squares(members)$sum + prior_squares)
      odds <- 0.03 / length(sizes) / choose(length(ranked), k) *
        ratio^((site$df + prior_df - 0.5) / 2)
      of_cases <- colSums(labellings[ranked[1:k], ]) == k
      c(odds, ifelse(of_cases, odds / mean(of_cases), 0)) * any(of_cases)
    }
    rowSums(vapply(sizes, cluster, numeric(1 + ncol(labellings))))
  }
  ends <- cbind(end(1), end(-1))
  ends[-1, ] / (1 + sum(ends[1, ]))
}

# Each site's `shift`, and for arrays without covariates its `statistic` and `p_value`.
plain_moderated <- function(x, is_case, coverage = NULL, strata = NULL, covariates = NULL) {
  strata <- strata %or% rep(1, ncol(x))
  nuisance <- cbind(outer(strata, unique(strata), "==") + 0, covariates)
  rows <- seq_len(nrow(x))
  sites <- lapply(rows, function(i) plain_moderated_site(x[i, ], coverage[i, ], nuisance, is_case))
  prior <- plain_prior(sites, if (is.null(coverage)) 50 else 4)
  shift_at <- function(i, labels, ...) {
    plain_shift(sites[[i]], labels, prior$df, prior$squares[i], ...)
  }
  shift <- vapply(rows, shift_at, 0, is_case, is_real = TRUE)
  if (!is.null(coverage) || !is.null(covariates)) {
    return(list(shift = shift))
  }

  all <- utils::combn(ncol(x), sum(is_case), function(cases) seq_len(ncol(x)) %in% cases)
  all <- all[, colSums(rowsum(all - is_case, strata) != 0) == 0]
  all <- all[, order(colSums(all != is_case))]
  draws <- lapply(which(shift < 10.83), function(i) {
    kept <- sites[[i]]$kept
    is_other <- colSums(all[kept, ] == is_case[kept]) %% sum(kept) > 0 &
      colSums(all[kept, ]) %in% table(is_case[kept])
    apply(all[, is_other], 2, shift_at, i = i)
  })
  reached <- function(pool, x) mean(vapply(pool, function(null) mean(null >= x * (1 - 1e-9)), 0))
  subsets <- lapply(rows, function(i) plain_subset(sites[[i]], all, prior$df, prior$squares[i]))
  subset <- vapply(subsets, function(ends) max(ends[1, ]), 0)
  p_shift <- vapply(shift, reached, 0, pool = draws)
  p_subset <- pmin(2 * vapply(subset, reached, 0, pool = subsets), 1)
  list(
    shift = shift, statistic = pmax(shift, 2 * log(subset)),
    p_value = function(weight) {
      1 - pmax((1 - p_shift)^(1 / (1 - weight)), (1 - p_subset)^(1 / weight))
    }
  )
}
