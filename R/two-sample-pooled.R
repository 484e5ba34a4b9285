#' Pooled p-values
#'
#' Use `p_method = "pooled"` to test a whole array with [plemt()] or [emtest_ls()]. It gives
#' permutation p-values down to `1e-12`, at little more cost than asymptotic ones, which are too
#' small on real arrays.
#'
#' A permutation test compares a site's statistic with its null distribution: the statistics that
#' shuffled labels give. That distribution is nearly the same at all sites of a study. So it is
#' found once, from a sample of the sites, and every site is compared with it.
#'
#' @section What you can rely on:
#' * In [plemt()], **the p-values are right on average over the sites**, which is what the false
#'   discovery rate and Bonferroni's correction need. A single site's own permutation p-value, which
#'   `p_method = "resampling"` gives, is mostly within a factor of 3 of its pooled one. A pooled
#'   p-value depends a little on which other sites were tested. To report one site that you chose in
#'   advance, test it on its own.
#' * In tests of ranks, such as `emtest_ls(transform = "rank")`, sites without ties have exactly the
#'   same null distribution, and each site's p-value is right.
#' * With covariates, p-values are approximate.
#' * The result does not depend on R's random seed, threads, workers or checkpoints.
#' * The null distribution comes from a limited number of shuffles. To be safe, each p-value is
#'   raised by one Monte Carlo standard error, about 2% at 0.05 and 50% at `1e-10`. The column
#'   `p_log10_se` has that error, and `p_at_floor` marks a p-value that is only an upper bound.
#' * `emtest_ls()` cannot pool sites with `strata`, and is slow there.
#'
#' @seealso [tiltmix_resampling] for testing each site on its own; `vignette("calibration")` for
#'   the evidence.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300, n_control = 15, n_case = 15, fraction = 0.8)
#' results <- plemt(study$betas, group = study$samples$group, p_method = "pooled")
#' summary(results)$top[c("p_value", "p_asymptotic", "p_log10_se")]
#' @name tiltmix_pooled
NULL

# The stage that sees the columns of all sites at once, and may read rows of the input again.
whole_study <- function(columns, test, input, design, resampling, how) {
  stage <- test$study %or% if (is_pooled(resampling)) pooled_p_values
  if (is.null(stage)) columns else stage(columns, test, input, design, resampling, how)
}

# The whole-study stage of a pooled run: fills in the p-values of the sites that are in classes.
pooled_p_values <- function(columns, test, input, design, plan, how) {
  matrices <- input$matrices
  pool <- block_tester(test$pool, test$settings, design, plan, FALSE)
  rows <- order(columns$class, columns$class_statistic, na.last = NA)
  classes <- rle(columns$class[rows])
  sizes <- classes$lengths
  before <- cumsum(sizes) - sizes
  width <- total_columns(matrices)
  most <- if (isTRUE(test$exact)) 0 else min(max(sampled_values %/% width, 32), 1000)
  sampled <- as.integer(pmin(sizes, most))

  batches <- cumsum(as.double(sampled)) %/% (sampled_values / width * 4)
  for (batch in split(seq_along(sizes), batches)) {
    # Even steps through the statistics make a sample that the order of the rows does not change.
    step <- rep(sizes[batch] / sampled[batch], sampled[batch])
    picks <- rep(before[batch], sampled[batch]) + ceiling((sequence(sampled[batch]) - 0.5) * step)
    members <- rows[before[batch[1]] + seq_len(sum(sizes[batch]))]
    job <- matrix_block(read_rows(matrices, rows[picks]), seq_along(picks), design$columns)
    job$classes <- list(
      numbers = classes$values[batch], sampled = sampled[batch], sizes = sizes[batch],
      statistics = columns$class_statistic[members], run_size = length(columns$class), min_p = plan$min_p
    )
    found <- pool(job, how$threads)
    for (name in names(found)) columns[[name]][members] <- found[[name]]
  }
  columns
}

# The most values in one class's sample of sites, which Rust holds in several forms.
sampled_values <- 250000
