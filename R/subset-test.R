#' Test sites or regions for a difference in all or some of the cases
#'
#' Finds the sites, or with `sets` the regions, at which cases differ from controls, even if only
#' some of the cases do. One permutation test covers a shift in all cases, a change in some of them,
#' and a small subset far from the rest. It works on ranks, so it needs no normal distribution, and
#' it has nothing to tune.
#'
#' Use it for regions, and whenever you need no particular paper's test. With up to 15 in a group,
#' or with sequencing counts, add `moderated = TRUE`. [plemt()] with pooled p-values is the
#' published test, and is strong in large studies.
#'
#' **This test is this package's own, and not a published method.** `vignette("calibration")` has
#' the evidence for it. For a methods section: *"Groups were compared at each site with
#' `subset_test()` of the R package tiltmix, a permutation test on normal scores of ranks that takes
#' the largest of three likelihood ratios, for a shift, for a shift with a change in spread, and for
#' an excess of cases among outlying values."*
#'
#' @section Small studies and counts:
#' `moderated = TRUE` works from three samples in a group. Like limma, it uses the values themselves
#' and moderates each site's variance by the other sites. Beta values are tested as M-values, and
#' read counts are weighted by their depth. It finds a shift in all cases. It also finds an outlying
#' subset, such as 5 of 10 or 5 of 25 cases, provided that many sites have such a subset.
#'
#' * **Give it all sites of the study**, and select rows afterwards. Shuffled labels at all sites
#'   form the null distribution, so a p-value depends on the other sites. It needs at least 100.
#' * With three against three, or five pairs or fewer, it warns that a hidden batch can easily match
#'   the groups (class `tiltmix_few_samples_warning`).
#' * A site needs two values in each group, and three for its `share`. With shallow sequencing many
#'   sites have fewer. They get `NA`, and do not count in `p_adjusted`.
#' * P-values below about `1 / resamples` are extrapolated.
#'
#' For a methods section: *"Groups were compared with `subset_test(moderated = TRUE)` of the R
#' package tiltmix, which joins a moderated t-test (Smyth 2004) with a test for outlying cases, and
#' takes their null distributions from relabellings pooled over all sites."*
#'
#' @section Regions:
#' If the same patients are affected at several neighbouring sites, that is much stronger evidence
#' than any one site gives. With `sets`, each region is tested as a whole, and the result has one
#' row for each. [neighbour_sets()] makes regions from positions; promoters, genes or a BED file do
#' as well. Choose the regions without looking at the groups: regions made from significant sites
#' would be significant by construction.
#'
#' A region is found if it has one or two strong sites, or if the same patients are moved a little
#' at many. Sets may overlap, and sites that cannot be tested are left out. [plot_affected()] draws
#' a region with its affected cases.
#'
#' This method, too, is this package's own. For a methods section: *"Regions were tested with
#' `subset_test()` of the R package tiltmix, which joins by the Cauchy combination (Liu and Xie
#' 2020) the permutation p-values of a region's sites and that of the samples' mean standardised
#' values."*
#'
#' @section Pairs, batches and covariates:
#' Give patients or batches as `strata`, and age, sex or cell proportions as `covariates`. They work
#' as in [plemt()], always with the joint adjustment. **Give uncorrected values and the batch.**
#' Values from which a batch was removed beforehand can fool any test that looks at their shape.
#'
#' @section Limits:
#' * **A very small subset cannot be significant at one site, however far out it lies.** Among 50
#'   cases and 50 controls, chance makes the 5 most extreme samples all cases 3 times in 100, and it
#'   takes 20 such cases to reach `1e-7`. If the same few cases differ at many sites, use
#'   [find_subtypes()].
#' * The test is weak where the cases vary *less* than the controls, as no affected subset does
#'   that.
#' * A site gets `NA` and a `status` for the reasons given under [plemt()].
#'
#' @section The p-value:
#' It is a permutation p-value, resolved down to `1e-12`, and there is nothing to set. Unless
#' `moderated = TRUE`, it depends only on the site's own values and the design, and not on other
#' sites, the order of the samples or R's seed. In small studies it is exact. Otherwise it has a
#' Monte Carlo error, which `p_log10_se` reports and which is rarely above a factor of 1.5. With
#' covariates it is approximate. `vignette("methods")` has the formulas.
#'
#' @param x,y A matrix with sites in rows and samples in columns, or read counts, or any other form
#'   of data that [plemt()] takes. Give `y` only if `x` has the controls and `y` the cases.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param group A label for each sample, or the name of a column of `data`.
#' @param control,case The labels of the two groups, such as `case = "tumour"`. A usual name of the
#'   controls, such as "control" or "normal", is recognised.
#' @param covariates Variables to adjust for, such as `~ age + sex`.
#' @param strata Each sample's patient or batch, or the name of that column of `data`.
#' @param data The sample sheet, which is matched to the samples by name; see [tiltmix_samples].
#' @param min_diff The least change at which a case counts as affected, such as 0.1 or 0.2 for
#'   betas. It changes no p-value.
#' @param coverage The numbers of all reads, if `x` holds the methylated reads; see [tiltmix_depth].
#' @param assay,annotation,BPPARAM,checkpoint,threads,progress As in [plemt()].
#' @param sets The regions or other sets of sites to test, in any form of [tiltmix_sets]: a list of
#'   site names or row numbers, such as [neighbour_sets()] gives; a label for each site, or the name
#'   of such a column of the annotation; or a BED file, data frame or `GRanges` of regions, which
#'   need the sites' positions. By default each site is tested on its own.
#' @param moderated Whether to borrow strength across sites, for small studies and counts.
#' @return For one site a [tiltmix_test], for many a [tiltmix_table], with the columns and fields of
#'   [plemt()]'s except `df` and `fraction`. [affected_cases()] explains `share` and
#'   `affected_diff`, and the warning that a few cases carry the findings.
#'
#'   With `sets` the table has a row for each set, in order, and these columns besides:
#'   \describe{
#'     \item{`chromosome`, `start`, `end`}{The set's place, if it is known.}
#'     \item{`n_sites`, `n_tested`}{The number of its sites, and of those that could be tested.}
#'     \item{`best_site`}{The site with the smallest p-value.}
#'     \item{`share_from`}{Which values `share`, `affected_diff` and the other columns describe:
#'       each sample's mean over the set (`"means"`), or its value at the `"best_site"`, if that
#'       site is far stronger evidence.}
#'     \item{`mean_diff`, `mean_control`, `mean_case`}{Averages over the tested sites, in the unit
#'       of your data.}
#'   }
#' @references Liu Y and Xie J (2020). Cauchy combination test: a powerful test with analytic
#'   p-value calculation under arbitrary dependency structures. *Journal of the American Statistical
#'   Association* 115, 393-402.
#'
#'   Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential
#'   expression in microarray experiments. *Statistical Applications in Genetics and Molecular
#'   Biology* 3, article 3.
#' @seealso [affected_cases()], [compare_tests()], and [plot.tiltmix_two_sample_test()] for the
#'   plots.
#' @examples
#' set.seed(1)
#' controls <- rbeta(30, 4, 30)
#' cases <- c(rbeta(18, 4, 30), rbeta(12, 10, 15))
#' subset_test(controls, cases)
#'
#' study <- simulate_methylation(sites = 1000, n_control = 25, n_case = 25, fraction = 0.6)
#' summary(subset_test(study$betas, group = study$samples$group))
#'
#' # Four against four
#' pilot <- simulate_methylation(sites = 1000, n_control = 4, n_case = 4, fraction = 1)
#' summary(subset_test(pilot$betas, group = pilot$samples$group, moderated = TRUE))
#'
#' # Matched pairs
#' subset_test(study$betas[1:3, ], group = study$samples$group, strata = rep(1:25, 2))
#'
#' # Regions of five sites. Ten of the cases are moved throughout the third.
#' betas <- simulate_methylation(100, 30, 30, affected_sites = 0)$betas
#' betas[11:15, 51:60] <- plogis(qlogis(betas[11:15, 51:60]) + 1)
#' genes <- paste0("gene", rep(1:20, each = 5))
#' regions <- subset_test(betas, group = rep(c("control", "case"), each = 30), sets = genes)
#' summary(regions)
#' plot_affected(regions, betas, sites = "gene3")
#' @export
subset_test <- function(x, y = NULL, ..., group = NULL, control = NULL, covariates = NULL,
                        strata = NULL, data = NULL, assay = NULL,
                        BPPARAM = NULL, checkpoint = NULL, # nolint: object_name_linter.
                        threads = getOption("tiltmix.threads", 2), progress = NULL, case = NULL,
                        annotation = NULL, coverage = NULL, sets = NULL, min_diff = 0,
                        moderated = FALSE) {
  check_dots(..., .advice = borrowed_arguments)
  check_given(x)
  input <- two_sample_input(
    x, y, group, control, data, covariates, strata, assay, case, annotation, coverage
  )
  input$min_diff <- check_min_diff(min_diff)
  if (input$single) input$site_label <- name_of_row(substitute(x), x, parent.frame())
  input <- with_matched_sets(input)
  data_name <- name_of_data(substitute(x), substitute(y), substitute(group))
  test <- subset_test_definition()
  if (check_flag(moderated)) test <- moderated_definition(test)
  if (!is.null(sets)) {
    return(test_sets(test, input, sets, run_options(threads, progress, BPPARAM), checkpoint))
  }
  two_sample_test(test, input, data_name, "pooled", NULL, threads, progress, BPPARAM, checkpoint)
}

subset_test_definition <- function() {
  list(
    name = "subset_test",
    method = "Rank test for an affected subset",
    statistic = "LR",
    run = run_subset_test,
    pool = pool_subset_test,
    settings = list(),
    adjust = "joint_ranks",
    exact = TRUE,
    review = function(columns, input) NULL
  )
}

run_subset_test <- function(job, settings) core_value(.Call(wrap__subset_test_block, job))

pool_subset_test <- function(job, settings) core_value(.Call(wrap__subset_test_pooled, job))
