#' robustETM's simulation function
#'
#' Use this to rerun a simulation that was written for robustETM 1.0. It draws one data set, the
#' same one that robustETM draws from the same `itr`, and returns six tests of it. To plan a new
#' study, use [power_plemt()].
#'
#' Like the original it calls `set.seed(itr)`, and so resets R's random numbers.
#' `vignette("methods")` has the distributions.
#'
#' `mplrt_EM.TS` is **half** of a chi-squared statistic, so double it to get a p-value. [robustETM]
#' says where the numbers can differ from the original's.
#'
#' @param itr The seed, a whole number.
#' @param K How often to update the share of affected cases, from 1 to 1,000.
#' @param i.n 1, 2, 3 or 4, for 20, 50, 100 or 500 values in each group.
#' @param isetting What differs in the affected cases: 1 for nothing, 2 the mean, 3 the variance,
#'   and 4 both.
#' @param lambda Each case's chance of being affected.
#' @param distn `"norm"`, `"beta"`, `"gamma"`, `"t"` or `"nbinom"`.
#' @inheritParams robustETM
#' @return A list of
#' \describe{
#'   \item{`mplrt_EM.TS`}{Half of robustETM's PLEMT statistic.}
#'   \item{`qin.TS`, `liu.TS`}{The statistics of `est` and `melrt` in [compare_tests()].}
#'   \item{`t.TS`}{The square of Welch's t.}
#'   \item{`wilcox.p`}{The p-value of [stats::wilcox.test()].}
#'   \item{`logistic.TS`}{The Wald chi-squared in the logistic regression of the group on the
#'     basis's first function.}
#' }
#' @seealso [power_plemt()] for the power of [plemt()].
#' @examples
#' result <- sim(itr = 1, K = 3, cc = 20, i.n = 2, isetting = 4, lambda = 0.7, distn = "norm")
#' unlist(result)
#' pchisq(2 * result$mplrt_EM.TS, df = 2, lower.tail = FALSE)
#' @export
sim <- function(itr, K, cc, i.n, isetting, lambda, distn) { # nolint: object_name_linter.
  check_given(itr, K, cc, i.n, isetting, lambda, distn, hint = "`sim()` has no defaults.")
  check_number(itr, min = -.Machine$integer.max, max = .Machine$integer.max, whole = TRUE)
  n <- c(20, 50, 100, 500)[check_number(i.n, min = 1, max = 4, whole = TRUE)]
  check_number(isetting, min = 1, max = 4, whole = TRUE)
  check_number(lambda, min = 0, max = 1)
  model <- paper_models[[check_choice(distn, names(paper_models))]]
  settings <- robust_etm_settings(model$basis, cc, check_updates(K), alpha_limit = 2)

  set.seed(itr)
  controls <- draw_setting(model, n, 1)
  cases <- draw_mixture(model, n, isetting, lambda)
  plain <- simulated_comparison(controls, cases, c("est", "melrt", "wilcoxon"))
  first <- if (model$basis == "beta") log else identity
  list(
    mplrt_EM.TS = robust_etm_statistics(simulated_input(controls, cases), settings) / 2,
    qin.TS = plain$est,
    liu.TS = plain$melrt,
    t.TS = plain$t^2,
    wilcox.p = wilcoxon_p_values(plain),
    logistic.TS = simulated_comparison(first(controls), first(cases), "logistic")$wald
  )
}

simulated_input <- function(controls, cases) {
  two_sample_input(controls, cases, NULL, NULL, coverage = FALSE)
}

simulated_comparison <- function(controls, cases, tests) {
  how <- list(threads = 1L, progress = FALSE)
  comparison_columns(simulated_input(controls, cases), tests, list(), how)
}

# Models A to E of the paper. `draw` takes a count and the parameters of one of the `settings`:
# the baseline, another mean, another variance, and both.
paper_models <- list(
  norm = list(
    basis = "quadratic",
    draw = function(n, mean, sd) stats::rnorm(n, mean, sd),
    settings = list(c(0, 1), c(1, 1), c(0, 1.7), c(0.4, 1.5))
  ),
  beta = list(
    basis = "beta",
    draw = function(n, first, second) stats::rbeta(n, first, second),
    settings = list(
      c(99.04095, 24.76013), c(93.75379, 19.89309), c(29.58310, 7.39583), c(33.86302, 7.72513)
    )
  ),
  gamma = list(
    basis = "gamma",
    draw = function(n, shape, scale) stats::rgamma(n, shape, scale = scale),
    settings = list(c(6.25, 0.4), c(10.24, 0.3125), c(2.25, 1.111111), c(2.8224, 0.9920635))
  ),
  nbinom = list(
    basis = "gamma",
    draw = function(n, size, prob) stats::rnbinom(n, size, prob) + 1e-4,
    settings = list(c(12, 0.6363854), c(40, 0.8167938), c(2, 0.1855292), c(2, 0.2185168))
  ),
  t = list(
    basis = "quadratic",
    draw = function(n, ncp, df) stats::rt(n, df, ncp),
    settings = list(
      c(5.960491, 7.086485), c(7.488506, 9.286753), c(4.968230, 3.188841), c(6.982013, 26.231343)
    )
  )
)

draw_setting <- function(model, n, setting) {
  parameters <- model$settings[[setting]]
  model$draw(n, parameters[1], parameters[2])
}

# The order of the draws is robustETM's.
draw_mixture <- function(model, n, setting, lambda) {
  is_affected <- stats::rbinom(n, 1, lambda) == 1
  affected <- draw_setting(model, n, setting)
  unaffected <- draw_setting(model, n, 1)
  ifelse(is_affected, affected, unaffected)
}
