# The share affected and each case's probability, without strata, in slow and plain R, as
# vignette("methods") states them. Each side is worked out as if it were the upper one.

plain_quantile <- function(values, tail) {
  sort(values, decreasing = TRUE)[floor((tail + 1e-9) * length(values)) + 1]
}

# The window's lower and upper end.
plain_window <- function(controls, cases) {
  signs <- c(-1, 1)
  middle <- median(controls)
  sides <- lapply(signs, function(sign) list(sign * (controls - middle), sign * (cases - middle)))
  quantiles <- function(tail) vapply(sides, function(side) plain_quantile(side[[1]], tail), 0)
  spread <- sum(quantiles(0.25)) / 1.349
  inside <- function(ends) {
    c(sum(sides[[1]][[1]] <= ends[1] & sides[[2]][[1]] <= ends[2]),
      sum(sides[[1]][[2]] <= ends[1] & sides[[2]][[2]] <= ends[2]))
  }
  fence <- quantiles(0.1) + 0.7 * spread
  rate <- min(inside(fence)[2] / inside(fence)[1], length(cases) / length(controls))
  plans <- vapply(1:2, function(i) {
    left <- floor(sum(sides[[i]][[2]] > fence[i]) - rate * sum(sides[[i]][[1]] > fence[i]) + 0.5001)
    if (left < 1) {
      return(c(left = 0, far = 0, end = fence[i]))
    }
    affected <- sort(sides[[i]][[2]], decreasing = TRUE)[seq_len(left)]
    far <- median(affected)
    fifth <- affected[left %/% 5 + 1]
    beyond_all <- max(sides[[i]][[1]]) + 2 * spread
    if (fifth > 4 * far) {
      return(c(left = left, far = Inf, end = min(beyond_all, fifth / 2)))
    }
    share <- left / (left + rate * length(controls))
    end <- min(
      max(far * (0.7 - 0.4 * share), if (share < 0.19999) fence[i]),
      max(far - 1.5 * (fifth - far), fence[i]),
      beyond_all
    )
    c(left = left, far = far, end = end)
  }, c(left = 0, far = 0, end = 0))
  is_minor <- 2 * plans["left", ] < rev(plans["left", ])
  ends <- pmax(ifelse(is_minor, max(plans["end", ]), plans["end", ]), quantiles(0.25))
  is_apart <- plans["far", ] > 4 * spread
  needed <- min(9, 2 * log(length(c(controls, cases)))) * (1 + is_apart)
  evidence <- function(narrower) {
    kept <- inside(narrower) - c(0.5, 0)
    table <- rbind(kept, inside(ends) - kept)
    is_wide <- inside(narrower)[1] > 0.2001 * length(controls)
    usable <- all(narrower <= ends, table[2, 2] > 0, det(table) > 0, is_wide)
    if (usable) suppressWarnings(chisq.test(table, correct = FALSE)$statistic) else 0
  }
  repeat {
    candidates <- do.call(c, lapply(1:2, function(i) {
      lapply(c(0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75), function(p) replace(ends, i, quantiles(p)[i]))
    }))
    scores <- vapply(candidates, evidence, 0) / rep(pmin(needed, 0.6 * sum(inside(ends))), each = 7)
    if (max(scores) <= 1) break
    ends <- candidates[[which.max(scores)]]
  }
  # The margin undoes the rounding of distances.
  middle + signs * (ends + 1e-12)
}

# For a window that holds the controls' median.
plain_affected <- function(controls, cases, min_diff = 0) {
  window <- plain_window(controls, cases)
  is_inside <- function(x) x >= window[1] & x <= window[2]
  rate <- min(sum(is_inside(cases)) / sum(is_inside(controls)), length(cases) / length(controls))
  total <- length(cases) - rate * length(controls)
  sides <- lapply(c(-1, 1), function(sign) {
    distance <- function(x) sign * (x - median(controls))
    moved <- function(x, least) x[distance(x) > 0 & distance(x) >= least]
    excess <- function(least) {
      sum(!is_inside(moved(cases, least))) - rate * sum(!is_inside(moved(controls, least)))
    }
    affected <- max(min(excess(0), excess(min_diff), total), 0)
    named <- sort(distance(moved(cases, min_diff)))
    signed <- numeric(length(cases))
    if (affected > 1e-9) {
      against <- tabulate(findInterval(distance(moved(controls, min_diff)), named), length(named))
      at <- function(slope) pmin(pmax(isoreg(1 - rate * against)$yf, 0), exp(slope) * named^4)
      slope <- uniroot(function(s) sum(at(s)) - affected + 1e-10, c(-60, 60), tol = 1e-12)$root
      signed[match(named, distance(cases))] <- sign * at(slope)
    }
    outside <- Filter(Negate(is_inside), moved(cases, min_diff))
    list(affected = affected, signed = signed, change = mean(outside) - median(controls))
  })
  affected <- vapply(sides, `[[`, 0, "affected")
  is_up <- if (abs(diff(affected)) > 1e-9) diff(affected) > 0 else mean(cases) >= mean(controls)
  list(
    share = sum(affected) / length(cases), signed = sides[[1]]$signed + sides[[2]]$signed,
    affected_diff = if (sum(affected) > 1e-9) sides[[1 + is_up]]$change else NA_real_,
    holds_median = is_inside(median(controls))
  )
}
