#' Test for a hidden gene that segregates within litters
#'
#' Asks whether an allele that affects a trait is segregating in a backcross, from each animal's
#' trait value and litter alone. Each litter's founder carries the allele with probability 1/2, and
#' passes it to half of its offspring. This is the empirical likelihood ratio test of Li, Liu and
#' Qin (2017), and assumes no particular distribution for the trait.
#'
#' @section Reading the result:
#' Look at the p-value first: the estimates mean nothing unless it is small. It is often exactly 1
#' when there is no gene. If it is small,
#'
#' * `mean_carrier` and `mean_noncarrier` show the size of the effect. `beta` is positive if the
#'   allele raises the trait, and negative if it lowers it.
#' * `posterior` is each founder's probability of carrying the allele, which tells you which lines
#'   to breed or genotype. `offspring_posterior` is the same for each animal.
#'
#' Keep the default p-value, which comes from shuffling the animals among the litters. The
#' asymptotic one is much too small if the litters are few or small.
#'
#' @section Limits:
#' * **Anything that makes littermates alike looks like a gene**: a shared mother, cage or batch, or
#'   other genes. Even a weak likeness makes a small p-value likely, and permutation does not cure
#'   that. Remove known effects from the trait first.
#' * Confidence intervals are reliable only with many litters.
#' * Animals with a missing value or litter are dropped. Censored traits are refused.
#'
#' A trait that cannot be tested gets `NA`, a `status` and a warning. Two statuses leave the p-value
#' valid. `"separated"` means that carriers and non-carriers do not overlap in the best fit, so
#' `beta` is infinite; with small litters that is common even without a gene. `"ambiguous_sign"`
#' means that the allele could raise or lower the trait, and the estimates are those for raising it.
#'
#' @param x The trait: a numeric vector with one value for each animal, or a formula,
#'   `count ~ litter`. For many traits, a matrix or data frame with traits in rows, a
#'   SummarizedExperiment or ExpressionSet, or `cbind(count, weight) ~ litter`.
#' @param litter Each animal's litter, [matched by name][tiltmix_samples] if it has names. With a
#'   container, it may name a column of the sample table.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param data A data frame with the variables of the formula.
#' @param basis `"log"` for a positive trait that you would analyse on the log scale. Results are
#'   still on the original scale.
#' @param p_method `"resampling"` to permute offspring among litters, or `"asymptotic"`; see
#'   [tiltmix_pooled].
#' @param min_p The smallest p-value to resolve by resampling, down to `1e-12`.
#' @param conf_level The level of the intervals in `cdf`, and the default of `confint()`.
#' @inheritParams plemt
#' @param assay A container's assay, by name or number.
#' @return For one trait a [tiltmix_test], for many a [tiltmix_table]. They also have the numbers of
#'   animals and litters (`n`, `n_litters`), the model's `alpha` and `beta`, and `mean_carrier`,
#'   `var_carrier`, `mean_noncarrier` and `var_noncarrier`. One trait's result has those six in
#'   `estimate`, the two posteriors, the data as `animals`, and in `cdf` the trait's distribution in
#'   carriers and non-carriers, with confidence limits.
#' @references Li P, Liu Y and Qin J (2017). Semiparametric inference in a genetic mixture model.
#'   *Journal of the American Statistical Association* 112, 1250-1260.
#'   \doi{10.1080/01621459.2016.1208614}
#' @seealso [confint.tiltmix_litter_test()] for a confidence interval for `beta`,
#'   [plot.tiltmix_litter_test()] for the plots, [elrt_negbin()] for the parametric test.
#' @examples
#' set.seed(1)
#' fit <- elrt_tilt(count ~ litter, data = tumour_counts)
#' fit
#' round(fit$posterior, 2)
#' confint(fit)
#' plot(fit)
#'
#' # Many traits of the same animals.
#' traits <- rbind(tumours = tumour_counts$count, noise = rnorm(nrow(tumour_counts)))
#' elrt_tilt(traits, tumour_counts$litter, min_p = 0.001)
#' @export
elrt_tilt <- function(x, litter = NULL, ..., data = NULL, basis = c("linear", "log"),
                      p_method = "resampling", min_p = 1e-4, conf_level = 0.95, assay = NULL,
                      threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(x)
  basis <- check_choice(basis, c("linear", "log"))
  test <- list(
    name = "elrt_tilt", statistic = "ELRT", model = basis,
    method = paste0("Empirical likelihood test for litters", if (basis == "log") " (log basis)")
  )
  input <- litter_input(x, litter, data, assay)
  data_name <- name_of_data(substitute(x), NULL, if (!inherits(x, "formula")) substitute(litter))
  litter_test(test, input, data_name, p_method, min_p, conf_level, threads, progress)
}

#' Simulated tumour counts in 21 litters of mice
#'
#' Simulated data on which to try [elrt_tilt()]. An allele suppresses tumours: carriers have 4 on
#' average, and non-carriers 18. The true genotypes are included, so that you can check the test's
#' answers.
#'
#' The litter sizes are those of the study that Li, Liu and Qin (2017) analysed, but the counts are
#' not that study's. They are negative binomial with shape 5, as in the paper's Scenario I.
#'
#' @format A data frame with one row for each of 249 mice:
#' \describe{
#'   \item{`litter`}{A factor.}
#'   \item{`count`}{The number of tumours.}
#'   \item{`founder_carrier`, `carrier`}{Whether the litter's founder, and the mouse itself, carry
#'     the allele. A real study would not know these.}
#' }
#' @source Simulated by `data-raw/tumour_counts.R` in the package's source repository.
#' @inherit elrt_tilt references
#' @examples
#' set.seed(1)
#' fit <- elrt_tilt(count ~ litter, data = tumour_counts, min_p = 0.001)
#' table(called = fit$offspring_posterior > 0.5, truth = tumour_counts$carrier)
"tumour_counts"
