#' Test for a hidden gene in litters, with negative binomial counts
#'
#' As [elrt_tilt()], but assumes negative binomial counts, with one mean in carriers and another in
#' non-carriers. If that holds, the estimates are more precise. If not, they are biased, though the
#' default permutation p-value stays valid. To check, plot both fits together.
#'
#' @param x Counts from 0 to 1,000,000, in any of the forms that [elrt_tilt()] takes.
#' @param litter,data,assay,p_method,min_p,conf_level,threads,progress As in [elrt_tilt()].
#' @inheritParams elrt_tilt
#' @return As for [elrt_tilt()], and the `dispersion`, which is 0 for Poisson counts. The status
#'   `"separated"` means that one of the two means is 0.
#' @inherit elrt_tilt references
#' @examples
#' parametric <- elrt_negbin(count ~ litter, data = tumour_counts, p_method = "asymptotic")
#' parametric
#' empirical <- elrt_tilt(count ~ litter, data = tumour_counts, p_method = "asymptotic")
#' plot(empirical, compare = parametric)
#' @export
elrt_negbin <- function(x, litter = NULL, ..., data = NULL, p_method = "resampling", min_p = 1e-4,
                        conf_level = 0.95, assay = NULL,
                        threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(x)
  test <- list(
    name = "elrt_negbin", statistic = "PLRT", model = "negbin", extra = "dispersion",
    method = "Negative binomial likelihood ratio test for litters"
  )
  input <- litter_input(x, litter, data, assay)
  data_name <- name_of_data(substitute(x), NULL, if (!inherits(x, "formula")) substitute(litter))
  litter_test(test, input, data_name, p_method, min_p, conf_level, threads, progress)
}
