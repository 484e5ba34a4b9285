#' Permutation p-values, pooled or for each site
#'
#' A permutation test compares a site's statistic with those that shuffled group labels give. It
#' holds at any sample size and for any distribution, if controls and cases differ in nothing but
#' the group. With `strata`, labels are shuffled within each stratum. With `covariates`, the
#' adjusted values are shuffled, which is approximate.
#'
#' @section For an array:
#' Use `p_method = "pooled"` in [plemt()] or [emtest_ls()]. Shuffled labels give nearly the same
#' statistics at all sites of a study, so a sample of the sites is shuffled and every site is
#' compared with the result. The p-values go down to `1e-12`, and need no seed.
#'
#' In `plemt()` they are **right on average over the sites**, which is what the false discovery rate
#' and Bonferroni's correction need. A site's own permutation p-value is mostly within a factor of 3
#' of its pooled one, which depends a little on the other sites. `emtest_ls()` cannot pool sites
#' with `strata`, and is slow there.
#'
#' @section For a few sites:
#' Use `p_method = "resampling"` for sites that you chose in advance. It shuffles each on its own;
#' call [set.seed()] first. In a table these p-values are good to about 30%, and a site tested alone
#' gets a steadier one. Data with few distinct values give conservative p-values.
#'
#' P-values below `min_p` are reported as `min_p`. To find single sites among \eqn{m}, set it to
#' \eqn{0.05 / m} or less. A message says when `min_p`, or the number of possible shuffles, rules
#' out discoveries.
#'
#' @section How precise a p-value is:
#' \describe{
#'   \item{`resamples`}{The number of shuffles behind it.}
#'   \item{`p_log10_se`}{The Monte Carlo standard error of `log10(p)`. A value of 0.1 means that
#'     the p-value is uncertain by a factor of 1.26, and 0 that it is exact.}
#'   \item{`p_at_floor`}{`TRUE` if the true p-value may be smaller still. Report it with a "<".}
#' }
#' @seealso `vignette("calibration")` for the evidence, and `vignette("methods")` for the
#'   algorithms.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300, n_control = 15, n_case = 15, fraction = 0.8)
#' results <- plemt(study$betas, group = study$samples$group, p_method = "pooled")
#' summary(results)$top[c("p_value", "p_asymptotic", "p_log10_se")]
#'
#' # There are only 924 shuffles, so this is exact.
#' plemt(rnorm(6), rnorm(6, 2), p_method = "resampling")
#' @name tiltmix_pooled
#' @aliases tiltmix_resampling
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
      statistics = columns$class_statistic[members], run_size = length(columns$class),
      min_p = plan$min_p
    )
    found <- pool(job, how$threads)
    for (name in names(found)) columns[[name]][members] <- found[[name]]
  }
  columns
}

# The most values in one class's sample of sites, which Rust holds in several forms.
sampled_values <- 250000
