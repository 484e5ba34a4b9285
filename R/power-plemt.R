#' Power and sample size
#'
#' Computes the power of [plemt()] or [emtest_ls()] at one site, or the sample size that gives a
#' stated power. As in [stats::power.t.test()], give one of `n` and `power` and leave the other
#' `NULL`.
#'
#' A `fraction` of the cases is affected, and the others are like the controls. Values are taken to
#' be normal, so for methylation think of M-values. With another `family`, read "centre" and "scale
#' parameter" for "mean" and "standard deviation" below.
#'
#' @section Formula or simulation:
#' Use the formula for a first look, and plan a study with `method = "simulation"`. The formula
#' holds only for small effects in large samples. If the affected cases vary more than the controls,
#' it understates the power of `plemt()` and overstates that of `emtest_ls()`. It overstates the
#' power of `plemt()` if they vary less, and in small samples. It ignores `transform`.
#'
#' Round the formula's sample size up. `vignette("methods")` has the formulas.
#'
#' @param n The number of controls, or of controls and of cases.
#' @param fraction The share of cases that are affected.
#' @param shift How far the affected cases' mean lies from the controls', in the controls' standard
#'   deviations.
#' @param sd_ratio The affected cases' standard deviation over the controls'.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param sig.level The p-value below which a site counts as found. For a whole array, 0.05 divided
#'   by the number of sites is a cautious choice.
#' @param power The power to reach.
#' @param ratio The number of cases for each control. By default the groups are equal.
#' @param method `"formula"` or `"simulation"`.
#' @param replicates How many data sets to simulate at each sample size.
#' @param p_method The p-values that the simulation uses. `"asymptotic"` is quick. `"resampling"`
#'   permutes, and is the better guide for small groups or a very small `sig.level`.
#' @inheritParams plemt
#' @return A list of class `power.htest`, with the number of controls `n`, the number of cases
#'   `n_case`, the `power` and the inputs. A simulation adds the power's standard error `power_se`.
#' @references See [plemt()] and [emtest_ls()].
#' @examples
#' power_plemt(n = c(136, 96), fraction = 0.3, shift = 1, sd_ratio = 1.5)
#' power_plemt(power = 0.8, fraction = 0.5, shift = 0.5, ratio = 2)
#' power_emtest_ls(power = 0.8, fraction = 0.5, shift = 1, sd_ratio = 1.5)
#'
#' set.seed(1)
#' power_plemt(60, 0.3, shift = 1, sd_ratio = 1.5, method = "simulation", replicates = 500)
#' @order 1
#' @export
power_plemt <- function(n = NULL, fraction = 1, shift = 0, sd_ratio = 1, ...,
                        sig.level = 0.05, # nolint
                        power = NULL, ratio = NULL, method = c("formula", "simulation"),
                        replicates = 2000, p_method = "asymptotic",
                        threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  effect <- check_effect(fraction, shift, sd_ratio)
  p_method <- check_choice(p_method, c("asymptotic", "resampling"))
  threads <- check_threads(threads)
  # The coefficients of x and x^2 in the log ratio of the densities. Among controls, x and x^2 are
  # uncorrelated and have the variances 1 and 2.
  tilt <- c(effect$shift / effect$sd_ratio^2, (1 - 1 / effect$sd_ratio^2) / 2)
  model <- list(
    title = "PLEMT",
    effect = effect,
    df = 2,
    noncentrality = effect$fraction^2 * sum(c(1, 2) * tilt^2),
    noise = stats::rnorm,
    p_values = function(controls, cases) {
      plemt(
        controls, cases,
        p_method = p_method, min_p = max(sig.level / 20, 1e-12), threads = threads, progress = FALSE
      )$p_value
    }
  )
  result <- power_analysis(model, n, power, ratio, sig.level, method, replicates, progress)
  if (is.null(result$power_se) && effect$sd_ratio < 0.9) {
    warn(
      "With `sd_ratio` below 0.9 the formula can overstate the power severalfold. ",
      "Use `method = \"simulation\"`."
    )
  }
  result
}
