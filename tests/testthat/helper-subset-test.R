# subset_test()'s statistic, written plainly from its help page.

plain_log_odds <- function(x) {
  if (any(x < 0 | x > 1)) {
    return(x)
  }
  offset <- if (any(x %in% 0:1)) 0.01 else 0
  log((x + offset) / (1 - x + offset))
}

plain_alignment <- function(x, strata) {
  means <- stats::ave(x, strata)
  sizes <- stats::ave(x, strata, FUN = length)
  count <- length(unique(strata))
  ratio <- (sum((means - mean(x))^2) / (count - 1)) / (sum((x - means)^2) / (length(x) - count))
  x - means + (means - mean(x)) / sqrt(1 + max(ratio - 1, 0) * sizes / (length(x) / count))
}

# A row for each sample: the normal score, its square and the weight in the tail.
plain_scores <- function(x, strata = NULL) {
  x <- plain_log_odds(x)
  if (!is.null(strata)) x <- plain_alignment(x, strata)
  n <- length(x)
  distance <- x - stats::median(x)
  counts <- c(sum(-distance > 2 * stats::mad(x)), sum(distance > 2 * stats::mad(x)))
  is_low <- if (counts[1] == counts[2]) -min(distance) > max(distance) else counts[1] > counts[2]
  k <- 2^min(round(log2(max(counts))), floor(log2(n / 2)))
  ranks <- rank(x, ties.method = "first")
  depth <- if (is_low) ranks else n + 1 - ranks
  z <- stats::qnorm(ranks / (n + 1))
  weight <- if (k < 4) numeric(n) else pmin(pmax(3 / 2 - (depth - 1 / 2) / k, 0), 1)
  apply(cbind(z, z^2, weight), 2, stats::ave, match(x, x))
}

plain_subset_statistic <- function(scores, is_case, strata = NULL) {
  n <- length(is_case)
  sizes <- c(sum(!is_case), sum(is_case))
  chance <- stats::ave(is_case + 0, if (is.null(strata)) numeric(n) else strata)
  cases <- colSums(scores * (is_case - chance + mean(is_case)))
  sums <- rbind(colSums(scores) - cases, cases)
  v <- mean(scores[, 2]) - mean(scores[, 1])^2
  within <- sums[, 2] / sizes - (sums[, 1] / sizes)^2
  shift <- n * log(n * v / sum(sizes * within))
  spread <- n * log(v) - sum(sizes * log(within)) - if (within[2] > within[1]) 0.5 else 6
  found <- cbind(sums[, 3], sizes - sums[, 3])
  expected <- outer(sizes, colSums(found)) / n
  cells <- found > 0
  excess <- found[2, 1] > expected[2, 1]
  max(shift, spread, if (excess) 2.4 * sum(found[cells] * log(found[cells] / expected[cells])))
}

# The share of the labellings in the columns of `all` that reach the observed statistic.
plain_subset_p <- function(x, is_case, all, strata = NULL) {
  scores <- plain_scores(x, strata)
  observed <- plain_subset_statistic(scores, is_case, strata)
  statistics <- apply(all, 2, plain_subset_statistic, scores = scores, strata = strata)
  mean(statistics >= observed - 1e-6 * max(observed, 1))
}

all_labellings <- function(n, cases) utils::combn(n, cases, function(chosen) seq_len(n) %in% chosen)
