#' tiltmix: is a hidden subset affected?
#'
#' A site may be altered in only some of the patients. Its mean then moves little, and a test of
#' means such as limma's can miss it. Give tiltmix a matrix with sites in rows and samples in
#' columns, as you would give limma, and say which samples are the cases.
#'
#' @section Four questions:
#' 1. **Which sites?** [plemt()] with `p_method = "pooled"` is the published test of Hong and others
#'    (2017), and is strong from about 40 samples in a group. In smaller studies use
#'    [subset_test()]. With up to 15 in a group, or with sequencing counts, give it
#'    `moderated = TRUE`.
#' 2. **Which regions?** Give [subset_test()] `sets`, such as genes or those of [neighbour_sets()].
#' 3. **Which patients, and by how much?** Every result has the `share` of cases that is affected
#'    and their change, `affected_diff`. [affected_cases()] names them, and [plot_affected()] draws
#'    them.
#' 4. **Which subtypes?** [find_subtypes()] finds patients who stand apart together at many sites.
#'    It needs no controls.
#'
#' `subset_test()`, `find_subtypes()`, the pooling of p-values and the estimates of who is affected
#' are this package's own, and have not been peer reviewed. `vignette("calibration")` has the
#' evidence for them, and `vignette("methods")` the formulas.
#'
#' `vignette("tiltmix")` takes one study through all four questions. The vignettes `"paired"`,
#' `"counts"` and `"subtypes"` cover matched normal tissue, sequencing, and tumours without normals.
#'
#' @section Five more published methods:
#' * [emtest_ls()] tests sites as `plemt()` does, and fits the affected cases' mean and spread.
#' * [hmvd()] tests whether some variants of a gene go with a trait. Give it PLINK files and genes.
#' * [msc()] calls each cytosine methylated or not. Give it the result of [read_counts()].
#' * [elrt_tilt()] tests whether some founders of a backcross carry an allele. Give it each animal's
#'   trait and litter.
#' * [bssim()] selects the few markers that drive a trait through an unknown curve. Give it a matrix
#'   of markers and the trait.
#'
#' @section Before and after a test:
#' [read_betas()], [read_samples()] and [join_counts()] read your files, and [power_plemt()] plans a
#' study. [tiltmix_table] describes the results, and [compare_tests()] shows what other tests say.
#' [PLEMT()] reruns a script that was written for robustETM.
#'
#' @section What all functions share:
#' * Arguments after `...` must be named. A misspelt argument is an error, and is never ignored.
#' * A site that cannot be tested does not stop a run. It gets `NA`, its `status` column gives the
#'   reason, and one warning counts all the sites with that reason.
#' * A wrong call stops with an error that a pipeline can catch by its class; see [tiltmix_error].
#' * With `p_method = "resampling"`, call [set.seed()] first to make the p-values reproducible.
#'   Pooled p-values, [subset_test()] and the default of [hmvd()] need no seed. The number of
#'   threads never changes a result.
#' * Ctrl-C stops any run.
#'
#' @section Settings:
#' Two threads are used by default. To use eight, set `options(tiltmix.threads = 8)`.
#'
#' Results can differ in their last digits between computers, because tiltmix uses the fastest
#' instructions that each processor has. To make computers use the same instructions, set the
#' environment variable `TILTMIX_SIMD` to `avx2` or `portable` before starting R.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 500, n_control = 60, n_case = 60)
#' results <- plemt(study$betas, group = study$samples$group, p_method = "pooled")
#' summary(results)
#' @useDynLib tiltmix, .registration = TRUE
"_PACKAGE"
