#' Test for a shift in location or scale in some of the cases
#'
#' The EM-test of Liu, Fu, Li and Pu (2018), for one site or a whole array. It is the parametric
#' counterpart of [plemt()]: it fits one distribution to the unaffected samples and another to the
#' affected cases, and reports the location and scale of each. For an array, set
#' `transform = "rank"` and `p_method = "pooled"`. The estimates are then those of the rank
#' scores, not methylation levels, so fit the sites that interest you again without the transform.
#'
#' It matters which group is the cases. `vignette("methods")` has the formulas.
#'
#' @section Which p-value:
#' The fitted distribution, or *kernel*, is normal by default. Skewed or heavy-tailed values then
#' look like an affected subset, and asymptotic p-values are far too small, the more so the larger
#' the study. There are two safe choices:
#' * Resampling, the default, holds its level whatever the distribution.
#' * `transform = "rank"` replaces the values by the kernel's quantiles for their ranks. Asymptotic
#'   p-values then serve for any continuous data, at some cost in power, and pooled ones are
#'   possible; see [tiltmix_pooled].
#'
#' Asymptotic p-values come with a warning if the kernel does not fit the controls, or if too many
#' ranks are tied. With few controls, a wrong kernel can pass that check.
#'
#' `strata` only restrict the permutations: they change neither the statistic nor the asymptotic
#' p-value. To remove batch effects from the values, give the batch in `covariates`, which
#' work as in [plemt()]. For pairs, [plemt()] and [subset_test()] have more power.
#'
#' @section Missing and awkward values:
#' These are handled as in [plemt()]. In addition, a site is `"unbounded"`, and not tested, if the
#' likelihood has no maximum. That happens if the controls are constant or, under the t kernel,
#' heavily tied. [plemt()] can test such a site.
#'
#' @param x,y,group,control,case,data,assay,coverage,annotation The data and their groups, as in
#'   [plemt()].
#' @param covariates,strata,adjust,min_diff,min_p As in [plemt()].
#' @param BPPARAM,checkpoint,threads,progress How to run, as in [plemt()].
#' @param ... Must be empty: the arguments after it have to be named.
#' @param family The kernel. `"gumbel"` is skewed to the right.
#' @param df The degrees of freedom of the t kernel, from 1 to 10,000.
#' @param lambda Starting values for the share affected, which must include 1.
#' @param iterations The paper's \eqn{K}: the first maximisation and then \eqn{K - 1} EM updates.
#' @param penalty The constant \eqn{a_1}. Smaller values favour small affected shares.
#' @param scale_penalty The constant \eqn{a_2}, which keeps \eqn{\sigma_2} away from 0. Far below
#'   the default, any few close cases make a local maximum, and the highest may be missed.
#' @param transform `"none"`, or `"rank"` to test the scores of the values' ranks.
#' @param p_method `"resampling"` to permute the group labels, `"asymptotic"`, or under the rank
#'   transform `"pooled"`. The default is `"resampling"`. Under the rank transform it is
#'   `"asymptotic"`, or `"pooled"` if there are read counts or `strata`.
#' @return For one site a [tiltmix_test], for many a [tiltmix_table], which also have
#' \describe{
#'   \item{`share`, `mean_diff` and the others of [plemt()]}{As described there.}
#'   \item{`fraction`}{The model's share of affected cases, \eqn{\lambda}.}
#'   \item{`mu1`, `sigma1`}{The location and scale of the controls and the unaffected cases.}
#'   \item{`mu2`, `sigma2`}{Those of the affected cases.}
#' }
#' The penalties draw `fraction` towards 1 and `sigma2` towards the scale of all samples. The
#' estimates mean nothing at a site without a signal. Only for the normal kernel, which is much the
#' fastest, are the scales standard deviations.
#'
#' One site's result has the estimates in `estimate`, and `groups` and `samples` as for [plemt()].
#' Its `posterior` is that of the fitted model, and goes with `fraction`. To name the affected
#' patients, use `samples$probability`, which goes with `share` and does not rest on the kernel.
#' @references Liu G, Fu Y, Li P and Pu X (2018). Using differential variability to increase the
#'   power of the homogeneity test in a two-sample problem. *Statistica Sinica*.
#'   \doi{10.5705/ss.202016.0026}
#' @seealso [plot.tiltmix_two_sample_test()] for the plots, and [power_emtest_ls()] to plan a study.
#' @examples
#' set.seed(1)
#' controls <- rnorm(60)
#' cases <- c(rnorm(45), rnorm(15, mean = 2, sd = 1.5))
#' emtest_ls(controls, cases)
#'
#' # A whole array, by ranks
#' study <- simulate_methylation(sites = 500)
#' emtest_ls(study$betas, group = study$samples$group, transform = "rank", p_method = "pooled")
#' @export
emtest_ls <- function(x, y = NULL, ..., group = NULL, control = NULL, covariates = NULL,
                      strata = NULL, data = NULL, family = c("normal", "logistic", "t", "gumbel"),
                      df = 5, lambda = c(0.1, 0.4, 0.7, 1), iterations = 3, penalty = 1,
                      scale_penalty = 1.5, transform = c("none", "rank"), p_method = NULL,
                      min_p = NULL, assay = NULL,
                      BPPARAM = NULL, checkpoint = NULL, # nolint: object_name_linter.
                      threads = getOption("tiltmix.threads", 2), progress = NULL, case = NULL,
                      annotation = NULL, adjust = c("residuals", "joint"), coverage = NULL,
                      min_diff = 0) {
  check_dots(..., .advice = borrowed_arguments)
  check_given(x)
  test <- emtest_ls_definition(family, df, lambda, iterations, penalty, scale_penalty, transform)
  input <- two_sample_input(
    x, y, group, control, data, covariates, strata, assay, case, annotation, coverage
  )
  input$min_diff <- check_min_diff(min_diff)
  if (input$single) input$site_label <- name_of_row(substitute(x), x, parent.frame())
  # Its statistic ignores strata, so a patient term does more as a covariate.
  input <- with_matched_sets(input, compares_within = FALSE)
  ranks <- test$settings$transform == "rank"
  test <- with_valid_adjust(test, adjust, input, ranks)
  usual <- if (!ranks) "resampling" else if (is.null(input$reads)) "asymptotic" else "pooled"
  fault <- if (!is.null(input$strata)) "Asymptotic p-values ignore `strata`"
  test <- with_valid_p_method(test, p_method, usual, fault)
  if (test$p_method == "pooled") check_poolable(test$settings)
  data_name <- name_of_data(substitute(x), substitute(y), substitute(group))
  two_sample_test(
    test, input, data_name, test$p_method, min_p, threads, progress, BPPARAM, checkpoint
  )
}

emtest_ls_definition <- function(family = "normal", df = 5, lambda = c(0.1, 0.4, 0.7, 1),
                                 iterations = 3, penalty = 1, scale_penalty = 1.5,
                                 transform = "none") {
  settings <- list(
    family = check_choice(family, c("normal", "logistic", "t", "gumbel")),
    df = check_number(df, min = 1, max = 1e4),
    lambda = check_lambda_grid(lambda),
    iterations = check_number(iterations, min = 1, max = 1e4, whole = TRUE),
    penalty = check_number(penalty, min = 0, max = 1e6),
    scale_penalty = check_number(scale_penalty, min = 1e-6, max = 1e6),
    transform = check_choice(transform, c("none", "rank"))
  )
  list(
    name = "emtest_ls",
    method = paste0(
      "Location-scale EM-test (", kernel_label(settings),
      if (settings$transform == "rank") ", rank scores", ")"
    ),
    statistic = "EM",
    run = run_emtest_ls,
    pool = pool_emtest_ls,
    settings = settings,
    estimates = c("fraction", "mu1", "sigma1", "mu2", "sigma2"),
    posterior = TRUE,
    valid_p_method = if (settings$transform == "rank") "pooled" else "resampling",
    pooled_call = "p_method = \"pooled\", transform = \"rank\"",
    causes = unbounded_cause,
    review = function(columns, input) review_emtest_ls(columns, input, settings)
  )
}

check_poolable <- function(settings) {
  if (settings$transform != "rank") {
    abort(
      "`p_method = \"pooled\"` needs `transform = \"rank\"`: on raw values the EM-test's null law ",
      "depends on each site's shape, so sites cannot share one. Or use `p_method = \"resampling\"`."
    )
  }
}

run_emtest_ls <- function(job, settings) core_value(.Call(wrap__emtest_ls_block, job, settings))

pool_emtest_ls <- function(job, settings) core_value(.Call(wrap__emtest_ls_pooled, job, settings))

unbounded_cause <- c(
  unbounded = "not tested, as tied controls leave the likelihood without a maximum"
)

kernel_label <- function(settings) {
  name <- switch(settings$family,
    t = paste0("t(", settings$df, ")"),
    gumbel = "Gumbel",
    settings$family
  )
  paste(name, "kernel")
}

review_emtest_ls <- function(columns, input, settings) {
  if (is.null(columns$p_resampled)) review_kernel(columns$misfit, input$single, settings)
}

# `misfit` is above 1 at the sites that fail a test of the kernel at the 1% level.
review_kernel <- function(misfit, single, settings) {
  failed <- sum(misfit > 1, na.rm = TRUE)
  tested <- sum(!is.na(misfit))
  ranked <- settings$transform == "rank"
  # Allowing 1.5% keeps a small error in the level from showing on a whole array. Scores without
  # ties never fail, and a misfit of 4 has a chance below 1e-8.
  by_chance <- if (ranked || tested == 1) 0 else stats::qbinom(0.98, tested, 0.015)
  if (failed <= by_chance && !any(misfit > 4, na.rm = TRUE)) {
    return(invisible())
  }
  where <- if (!single) paste(" at", format_count(failed), "of", count_of(tested, "site"))
  if (ranked) {
    warn(
      "So many values are tied", where, " that the rank scores do not fit the ",
      kernel_label(settings), ", and asymptotic p-values can be far too small. ",
      "Use `p_method = \"pooled\"`."
    )
  } else {
    warn(
      "The ", kernel_label(settings), " does not fit the controls", where, ", so asymptotic ",
      "p-values can be far too small. Use `p_method = \"resampling\"`, or for many sites ",
      "`transform = \"rank\"` with `p_method = \"pooled\"`."
    )
  }
}
