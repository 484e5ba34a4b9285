# What the validations of resampling share.

# Pooled values of `n` controls and then `n` cases, of kinds that are hard for splitting.
awkward_sites <- function(n) {
  list(
    "ties" = round(c(stats::rnorm(n), stats::rnorm(n, 2))),
    "outliers" = c(stats::rnorm(n - 1), 15, stats::rnorm(n - 2, 2), -12, 30),
    "spread" = c(stats::rnorm(n), stats::rnorm(n, 0, 5))
  )
}

# One row for each of `ranks`, which number the ways to halve `x` from 0: controls, then cases.
# It shares nothing with the package's own enumeration or draws.
relabelled <- function(x, ranks) {
  n <- length(x) / 2
  rows <- matrix(0, length(ranks), 2 * n)
  cases <- integer(length(ranks))
  for (i in seq_along(x)) {
    ways_as_case <- choose(2 * n - i, n - 1 - 0:n)[cases + 1]
    is_case <- ranks < ways_as_case
    ranks <- ranks - ways_as_case * !is_case
    cases <- cases + is_case
    column <- i - cases + is_case * (n + 2 * cases - i)
    rows[seq_along(ranks) + (column - 1) * length(ranks)] <- x[i]
  }
  rows
}

silently <- function(code) suppressMessages(suppressWarnings(code))

halves <- function(x) rep(0:1, each = length(x) / 2)

# The statistic of `test` under each of the relabellings numbered `ranks`.
relabelled_statistics <- function(test, x, ranks) {
  one_block <- function(first) {
    rows <- relabelled(x, ranks[first:min(first + 19999, length(ranks))])
    silently(test(rows, group = halves(x), p_method = "asymptotic"))$statistic
  }
  unlist(lapply(seq(1, length(ranks), by = 20000), one_block))
}

# Takes as observed the relabellings at the `places` from the top of `ranks`, and gives the p-value
# of each by splitting and by counting among `ranks`.
splitting_and_counting <- function(test, x, ranks, places) {
  statistics <- relabelled_statistics(test, x, ranks)
  highest <- utils::head(order(statistics, decreasing = TRUE, na.last = FALSE), 20000)
  chosen <- highest[places]
  reaching <- function(observed) sum(statistics >= observed * (1 - 1e-6) | is.na(statistics))
  hits <- vapply(statistics[chosen], reaching, 0)
  rows <- relabelled(x, ranks[chosen])
  results <- silently(test(rows, group = halves(x), p_method = "resampling", min_p = 1e-12))
  data.frame(
    hits = hits, counted = hits / length(ranks), p = results$p_value, se = results$p_log10_se
  )[which(results$resamples > 9999), ]
}

# `counting_se` is the standard error of log10 of the counted p-values.
agreement <- function(cases, counting_se = 0) {
  error <- log10(cases$p / cases$counted)
  z <- error / sqrt(cases$se^2 + counting_se^2)
  data.frame(
    cases = nrow(cases), median_p = stats::median(cases$counted), mean_se = mean(cases$se),
    mean_error = mean(error), rms_z = sqrt(mean(z^2)), within_3_se = mean(abs(z) <= 3)
  )
}

# The exact permutation law where `values` are repeated `counts` times, `n_case` of them in cases.
# Only how many cases have each value matters, and those numbers are hypergeometric. Gives one row
# of data for each such table, with the cases last, and its exact p-value.
tied_law <- function(test, values, counts, n_case) {
  tables <- as.matrix(expand.grid(lapply(counts[-1], function(count) 0:count)))
  tables <- cbind(n_case - rowSums(tables), tables)
  tables <- tables[tables[, 1] >= 0 & tables[, 1] <= counts[1], ]
  chance <- exp(colSums(lchoose(counts, t(tables))) - lchoose(sum(counts), n_case))
  rows <- t(apply(tables, 1, function(cases) c(rep(values, counts - cases), rep(values, cases))))
  group <- rep(0:1, c(sum(counts) - n_case, n_case))
  statistics <- silently(test(rows, group = group, p_method = "asymptotic"))$statistic
  # An unbounded likelihood gives no statistic, and reaches any other.
  statistics[is.na(statistics)] <- Inf
  rising <- order(statistics)
  tails <- rev(cumsum(rev(chance[rising])))
  short <- findInterval(statistics * (1 - 1e-6), statistics[rising], left.open = TRUE)
  p <- ifelse(is.finite(statistics), tails[short + 1], NA)
  list(rows = rows, group = group, p = p)
}

# Splitting for the `count` rows of `law` whose exact p-values are nearest to `near`, each tested on
# its own. `cost_share` compares the resamples with the plain draws that would find a single hit.
deep_tail <- function(test, law, near, count) {
  chosen <- order(abs(log(law$p / near)))[seq_len(count)]
  one_test <- function(row) {
    as.data.frame(silently(
      test(law$rows[row, ], group = law$group, p_method = "resampling", min_p = 1e-12)
    ))
  }
  results <- do.call(rbind, lapply(chosen, one_test))
  cases <- data.frame(counted = law$p[chosen], p = results$p_value, se = results$p_log10_se)
  cbind(
    agreement(cases),
    resamples = mean(results$resamples), cost_share = mean(results$resamples * cases$counted)
  )
}

# Each row has its own shuffle, so that the rows are independent although the sites are not.
shuffled_rows <- function(betas, sites) {
  betas <- unname(betas)
  one_row <- function(row) betas[row, sample.int(ncol(betas))]
  t(vapply(rep_len(seq_len(nrow(betas)), sites), one_row, betas[1, ]))
}

with_missing <- function(values, share) replace(values, stats::runif(length(values)) < share, NA)

# How many of the null p-values are at most each level, beside how many should be.
rejections_at <- function(p, levels) {
  p <- p[!is.na(p)]
  found <- vapply(levels, function(level) sum(p <= level), 0)
  ratios <- stats::setNames(found / (levels * length(p)), paste("size /", levels))
  z <- (found - levels * length(p)) / sqrt(levels * (1 - levels) * length(p))
  data.frame(tests = length(p), as.list(ratios), "largest z" = max(z), check.names = FALSE)
}
