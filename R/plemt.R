#' Test whether some of the cases differ from the controls
#'
#' The pseudolikelihood EM test (PLEMT) of Hong and others (2017), for one site or a whole array.
#' It detects a change in mean, in spread or in both, in all of the cases or only in some, and
#' assumes no particular distribution for the controls.
#'
#' For an array, set `p_method = "pooled"`. With fewer than about 40 samples in a group, for
#' sequencing counts or for regions, use [subset_test()] instead. The test looks for a subset of the
#' *cases*, so it matters which group is which.
#'
#' For a methods section: *"Sites were tested with the pseudolikelihood EM test of Hong and others
#' (2017), with permutation p-values pooled over sites by the R package tiltmix."*
#' `vignette("methods")` has the formulas.
#'
#' @section Pairs, batches and covariates:
#' Give patients or batches as `strata`. A case is then compared only with the controls of its own
#' stratum. Samples whose stratum lacks the other group are left out, and a message names them. With
#' many such batches, give the batch in `covariates` instead. A patient among the `covariates` is
#' taken as `strata`; see `vignette("paired")`.
#'
#' Give age, sex or cell proportions as `covariates`, and set `adjust = "joint"`. As in limma, each
#' site is then regressed on the covariates and the group together. Sites with several modes or many
#' equal values need nothing more from you. With covariates, p-values are approximate.
#'
#' **Give uncorrected values and the batch.** Values from which a batch was removed beforehand can
#' fool any test that looks at their shape.
#'
#' Numbers are fitted as slopes, so give a numbered batch as a factor. A missing covariate or
#' stratum is an error, and so is one that determines the group.
#'
#' @section Containers and large data:
#' The sample table of a `SummarizedExperiment` or an `ExpressionSet` supplies columns by name, and
#' its row ranges and annotation are added to the result. A `DelayedMatrix` is read in blocks.
#' Workers need the same version of tiltmix, and must see its file under the same path.
#'
#' A `checkpoint` resumes only with the same data and settings, and gives the result of an unbroken
#' run. Threads and workers may change. The folder stays until you delete it.
#'
#' @section Limits:
#' * The asymptotic p-values are a little too small on real arrays, and far too small with few
#'   pairs. In small groups they cannot be significant: at 10 against 10, none is below about 0.001.
#'   Publish pooled ones.
#' * `fraction` is barely identified, and often 1 where only a subset is affected; report `share`.
#'   In a table it is approximate. Test a site on its own for the exact value.
#'
#' @section Missing and awkward values:
#' Missing values are dropped site by site. A site gets `NA` and the `status` `"too_few"` with
#' under 3 values in a group, `"non_finite"` with an infinite value, and `"constant"` if its values
#' differ only by rounding. At a `"separated"` site the groups do not overlap; it is tested, and has
#' the largest possible statistic.
#'
#' The beta and gamma bases take logarithms, so they move an exact 0 (or a beta of 1) halfway to the
#' site's nearest other value, and say so. Values beyond those ends are an error.
#'
#' @param x The controls' values if `y` holds the cases'; otherwise all samples' values. A vector or
#'   a formula, `value ~ group`, for one site. For many, a matrix or data frame with sites in rows,
#'   a `SummarizedExperiment`, an `ExpressionSet` or a `DelayedMatrix`. Or read counts, from
#'   [join_counts()] or as a `BSseq` object; never give their ratios.
#' @param y The cases' values, in the same form as `x`. Or the group, if `x` has all samples.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param group A label for each sample, or the name of a column of the sample table. Letter case
#'   and surrounding spaces are ignored, and samples with a missing label are dropped. See
#'   [tiltmix_samples] for how labels are matched to samples.
#' @param control,case The labels of the controls and of the cases, one or more each. Samples with
#'   other labels are left out. Of two labels, the controls' is by default `0` or `FALSE`; else a
#'   usual name such as "control", "normal" or TCGA's "NT"; else a factor's first level.
#' @param annotation A data frame or `GRanges` of sites, or the path of Illumina's or Zhou's
#'   manifest, matched to the rows by name. It adds columns to the results, and gives positions to
#'   the Manhattan plot and [as_granges()].
#' @param covariates Variables to adjust for: a formula such as `~ age + sex`, names of columns of
#'   the sample table, or a vector, matrix or data frame with a row for each sample.
#' @param adjust How `covariates` are removed: by a regression on them and the group, as in limma
#'   (`"joint"`), or on them alone (`"residuals"`). Residuals are the default only where they are
#'   valid. If the covariates go with the group or have many terms, `"joint"` is used, with a
#'   message.
#' @param strata Each sample's batch or matched set, in any form that `covariates` takes. Several
#'   variables are crossed. Strata that hold only one group are dropped.
#' @param data A data frame with the variables of the formula. Or the sample table of a matrix,
#'   whose rows are matched to the samples by name; see [tiltmix_samples].
#' @param basis The functions of a value in which the affected cases' log density ratio is linear:
#'   `"quadratic"` is \eqn{(x, x^2)}, `"beta"` \eqn{(\log x, \log(1 - x))}, `"gamma"`
#'   \eqn{(\log x, x)} and `"linear"` \eqn{x}.
#' @param penalty The paper's \eqn{C}. Smaller values favour small affected shares, but are slower
#'   and make the asymptotic p-values too small.
#' @param lambda Starting values for the share affected, which must include 1. `lambda = 1` alone
#'   gives the same statistic at most sites, but no `fraction`.
#' @param p_method `"pooled"` for an array, `"resampling"` to permute each site on its own (see
#'   [tiltmix_pooled] for both), or `"asymptotic"` for the paper's chi-squared approximation. `NULL`
#'   means `"asymptotic"`, or `"pooled"` for read counts and for fewer than 40 pairs.
#' @param min_p The smallest p-value to resolve, down to `1e-12`. With `NULL`, resampled p-values
#'   stop at `1e-4`, and pooled ones go as far as the data need.
#' @param min_diff A case counts as affected only if it lies this far from the controls' median, or
#'   from its own control in a pair. For betas, 0.1 or 0.2 is usual. It changes no p-value; see
#'   [affected_cases()].
#' @param coverage The numbers of all reads, shaped like `x`, which then holds the methylated reads.
#'   For a container it may name an assay, with the methylated reads in `assay`. The test allows for
#'   depth, which it cannot do on ratios of counts; see [tiltmix_depth].
#' @param assay The name or number of a container's assay. By default beta values, else M-values,
#'   else the first that holds neither raw intensities nor counts. Where there are only beta
#'   values, `"M"` derives M-values as `log2(beta / (1 - beta))`.
#' @param BPPARAM A `BiocParallelParam`, to share the sites and the threads among its workers.
#' @param checkpoint A folder in which to save progress. The same call then resumes a run that was
#'   stopped.
#' @param threads The most threads to use. The results do not depend on it.
#' @param progress Whether to show a progress bar. By default long interactive runs have one.
#' @return For one site a [tiltmix_test], for many a [tiltmix_table], which also have
#' \describe{
#'   \item{`share`, `share_lower`, `affected_diff`, `direction`}{How many of the cases are
#'     affected, and how far they moved; see [affected_cases()].}
#'   \item{`n_control`, `n_case`}{The numbers of values used.}
#'   \item{`mean_control`, `mean_case`, `mean_diff`}{The groups' means, and the cases' minus the
#'     controls'. With covariates or strata, `mean_diff` is the group's coefficient in a regression
#'     on them all, and the means are those at their average.}
#'   \item{`mean_diff_se`, `mean_diff_df`}{Its standard error and degrees of freedom, which
#'     [confint()][confint.tiltmix_two_sample_table] uses.}
#'   \item{`sd_ratio`}{The cases' standard deviation over the controls', after any covariates.}
#'   \item{`df`}{The test's degrees of freedom.}
#'   \item{`fraction`}{The paper's estimate of the share affected.}
#' }
#' One site's result has `fraction`, `mean_diff` and `sd_ratio` in `estimate` and `df` in
#' `parameter`. Its `posterior` is each case's probability of being affected, as [affected_cases()]
#' gives it. `groups` has the two labels and `covariates` the names of any. `samples` has each
#' sample's tested `value`, its value `adjusted` for the covariates, and that `probability`.
#' @references Hong C, Ning Y, Wang S, Wu H, Carroll RJ and Chen Y (2017). PLEMT: a novel
#'   pseudolikelihood-based EM test for homogeneity in generalized exponential tilt mixture models.
#'   *Journal of the American Statistical Association* 112, 1393-1404.
#'   \doi{10.1080/01621459.2017.1280405}
#' @seealso [plot.tiltmix_two_sample_test()] for the plots, [affected_cases()] for who is
#'   affected, [as_granges()], [read_betas()], and `vignette("tiltmix")` for a whole analysis.
#' @examples
#' set.seed(1)
#' controls <- rbeta(80, 4, 30)
#' cases <- c(rbeta(60, 4, 30), rbeta(20, 10, 15))
#' plemt(controls, cases, p_method = "resampling")
#'
#' study <- simulate_methylation(sites = 500)
#' results <- plemt(study$betas, group = study$samples$group, p_method = "pooled")
#' summary(results)
#'
#' # Which cases are affected at the top site?
#' best <- order(results$p_value, -results$statistic)[1]
#' head(sort(affected_cases(results, study$betas, sites = best)[1, ], decreasing = TRUE))
#'
#' # Columns of a sample sheet, which is matched to the samples by name
#' sheet <- transform(study$samples, age = rnorm(232, 60, 8), plate = sample(4, 232, TRUE))
#' plemt(
#'   study$betas[1:5, ], group = "group", data = sheet, covariates = ~age, adjust = "joint",
#'   strata = "plate", p_method = "pooled", min_p = 1e-4
#' )
#' @export
plemt <- function(x, y = NULL, ..., group = NULL, control = NULL, covariates = NULL, strata = NULL,
                  data = NULL, basis = c("quadratic", "beta", "gamma", "linear"), penalty = 20,
                  lambda = c(0.1, 0.5, 0.9, 1), p_method = NULL, min_p = NULL,
                  assay = NULL, BPPARAM = NULL, checkpoint = NULL, # nolint: object_name_linter.
                  threads = getOption("tiltmix.threads", 2), progress = NULL, case = NULL,
                  annotation = NULL, adjust = c("residuals", "joint"), coverage = NULL,
                  min_diff = 0) {
  check_dots(..., .advice = borrowed_arguments)
  check_given(x)
  test <- plemt_definition(basis, penalty, lambda)
  if (length(covariates) > 0 && test$settings$basis %in% c("beta", "gamma")) {
    abort(
      "`covariates` cannot be used with `basis = ", listing(test$settings$basis), "`, as ",
      "residuals can be negative. Use the quadratic or linear basis, or `strata`."
    )
  }
  input <- two_sample_input(
    x, y, group, control, data, covariates, strata, assay, case, annotation, coverage
  )
  input$min_diff <- check_min_diff(min_diff)
  if (input$single) input$site_label <- name_of_row(substitute(x), x, parent.frame())
  input <- with_matched_sets(input)
  test <- with_valid_adjust(test, adjust, input)
  usual <- if (is.null(input$reads)) "asymptotic" else "pooled"
  test <- with_valid_p_method(test, p_method, usual, fault_of_small_strata(input))
  data_name <- name_of_data(substitute(x), substitute(y), substitute(group))
  two_sample_test(
    test, input, data_name, test$p_method, min_p, threads, progress, BPPARAM, checkpoint
  )
}

plemt_definition <- function(basis, penalty, lambda) {
  list(
    name = "plemt",
    method = "Pseudolikelihood EM test (PLEMT)",
    statistic = "PLEMT",
    run = run_plemt,
    pool = pool_plemt,
    settings = list(
      basis = check_choice(basis, c("quadratic", "beta", "gamma", "linear")),
      penalty = check_number(penalty, min = 0),
      lambda = check_lambda_grid(lambda)
    ),
    estimates = "fraction",
    valid_p_method = "pooled",
    pooled_call = "p_method = \"pooled\"",
    review = review_plemt
  )
}

run_plemt <- function(job, settings) core_value(.Call(wrap__plemt_block, job, settings))

pool_plemt <- function(job, settings) core_value(.Call(wrap__plemt_pooled, job, settings))

# The chi-squared rejects about 1 + 13 / df times too often at 0.05, where df is the number of
# samples less that of the strata.
fault_of_small_strata <- function(input) {
  sizes <- tabulate(input$strata %or% integer(), max(input$strata, 0, na.rm = TRUE))
  if (length(sizes) > 1 && mean(sizes) <= 6 && sum(sizes - 1) < 40) {
    units <- if (all(sizes == 2)) "pairs" else "small strata"
    paste("Asymptotic p-values do not hold with only", length(sizes), units)
  }
}

review_plemt <- function(columns, input) {
  moved <- sum(columns$moved_inside, na.rm = TRUE)
  if (moved > 0) {
    inform(
      "Moved ", count_of(moved, "value"), " of exactly 0 or 1 halfway to the nearest other value ",
      "at the site, as the basis takes logarithms."
    )
  }
  if (is.null(columns$p_resampled)) review_reachable_p(columns)
  if (!is.null(columns$class)) suggest_subset_test(columns)
}

suggest_subset_test <- function(columns, few = 15) {
  if (max(columns$n_control, columns$n_case, 0) > few) {
    return(invisible())
  }
  adjusted <- stats::p.adjust(stats::na.omit(columns$p_resampled), "BH")
  if (length(adjusted) >= 1000 && !any(adjusted <= 0.05)) {
    inform(
      "No site is significant. In groups this small, `subset_test(moderated = TRUE)` has far more ",
      "power."
    )
  }
}

# The statistic is bounded, so small groups can leave a lone true site no chance.
review_reachable_p <- function(columns, level = 0.05) {
  tested <- sum(!is.na(columns$statistic))
  if (tested == 0) {
    return(invisible())
  }
  bound <- max(columns$upper_bound, na.rm = TRUE)
  smallest <- stats::pchisq(bound, max(columns$df, na.rm = TRUE), lower.tail = FALSE)
  if (smallest * tested > level) {
    inform(
      "With so few samples no asymptotic p-value can be below ", signif(smallest, 2), ", so ",
      if (tested > 1) "a site on its own cannot reach significance after adjustment. " else
        "the test cannot reach significance. ",
      "`p_method = \"pooled\"` can reach lower, and `subset_test(moderated = TRUE)` is made for ",
      "small groups."
    )
  }
}
