# The share affected and each case's probability, without strata, in slow and plain R.

plain_quantiles <- function(controls, tail) {
  outside <- floor((tail + 1e-9) * length(controls))
  c(sort(controls)[outside + 1], sort(controls, decreasing = TRUE)[outside + 1])
}

plain_spread <- function(controls) diff(plain_quantiles(controls, 0.25)) / 1.349

plain_share <- function(controls, cases) {
  sizes <- c(length(controls), length(cases))
  inside <- function(window) {
    vapply(list(controls, cases), function(x) sum(x >= window[1] & x <= window[2]), 0)
  }
  ratio <- function(window) inside(window)[2] / sizes[2] / (inside(window)[1] / sizes[1])
  fenced <- function(margin) {
    plain_quantiles(controls, 0.1) + c(-1, 1) * margin * plain_spread(controls)
  }
  evidence <- function(narrower, window) {
    kept <- inside(narrower) - c(0.5, 0)
    table <- rbind(kept, inside(window) - kept)
    usable <- narrower[1] >= window[1] && narrower[2] <= window[2] && table[2, 2] > 0 &&
      inside(narrower)[1] > 0.2 * sizes[1] && det(table) > 0
    if (usable) suppressWarnings(chisq.test(table, correct = FALSE)$statistic) else 0
  }
  window <- fenced(0.7)
  repeat {
    candidates <- do.call(c, lapply(c(0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75), function(tail) {
      lapply(1:2, function(side) replace(window, side, plain_quantiles(controls, tail)[side]))
    }))
    scores <- vapply(candidates, evidence, 0, window)
    if (max(scores) <= 9) break
    window <- candidates[[which.max(scores)]]
  }
  1 - min(ratio(window), ratio(fenced(2)), 1)
}

# For the cases above the controls' median, whose probabilities add up to `affected`.
plain_probabilities <- function(controls, cases, affected) {
  distance <- function(x) (x - median(controls)) / plain_spread(controls)
  place <- function(x) 2 * asinh(distance(x) / 2) / 0.12
  above <- sort(cases[cases > median(controls)])
  density <- function(x) rowSums(exp(-abs(outer(place(above), place(x), "-"))))
  ratio <- (density(controls) + 1.3 / (1 + (distance(above) / 2.3)^8)) / density(cases)
  falling <- -isoreg(-ratio)$yf
  at <- function(log_factor) pmax(1 - exp(log_factor) * falling, 0)
  at(uniroot(function(f) sum(at(f)) - affected, c(-40, 40), tol = 1e-12)$root)
}
