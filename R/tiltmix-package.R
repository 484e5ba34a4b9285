#' tiltmix: is a hidden subset affected?
#'
#' A site may be altered in only some of the patients. Its mean then moves little, and a test of
#' means such as limma's can miss it. tiltmix finds such sites, estimates the share of patients
#' affected at each, and says who they are.
#'
#' @section Where to start:
#' Give either of two tests a matrix with sites in rows and samples in columns, as you would give
#' limma, and say which samples are the cases. You get a table with one row for each site.
#'
#' * [plemt()] with `p_method = "pooled"` is the published test, and strong in large studies, from
#'   about 40 samples in a group.
#' * [subset_test()] is for small studies, for regions, and for users who need no particular paper's
#'   test. It is this package's own and unpublished, and does as well in large studies.
#'
#' Choose the test before you see any results.
#'
#' `vignette("tiltmix")` walks through a study of cases and controls, and `vignette("paired")`
#' through one of tumours and matched normal tissue. `vignette("calibration")` has the evidence on
#' which test and which p-value to use.
#'
#' @section Which function:
#' | question | functions |
#' | --- | --- |
#' | At which sites do some cases differ from the controls? | [plemt()], [subset_test()] |
#' | In which regions? | [subset_test()] with `sets`, [neighbour_sets()] |
#' | What are the mean and spread of the affected cases? | [emtest_ls()] |
#' | Which cases, and where in the genome? | [affected_cases()], [plot_affected()], [as_granges()] |
#' | Do the same few patients differ at many sites? | [find_subtypes()] |
#' | What do other tests say? | [compare_tests()] |
#' | How many samples are needed? | [power_plemt()], [power_emtest_ls()] |
#' | Do some founders of these litters carry an allele? | [elrt_tilt()], [elrt_negbin()] |
#' | Are some variants of a gene associated with an outcome? | [hmvd()], [hmvd_summary()] |
#' | Which cytosines are methylated? | [msc()], [msc_binomial_test()] |
#' | Which markers drive a trait through an unknown curve? | [bssim()] |
#' | How do I read my files? | [read_betas()], [read_samples()], [read_counts()], [join_counts()] |
#' | Will my robustETM script run? | [PLEMT()], [PLEMT1()], [sim()] |
#'
#' The columns of a result are described in [tiltmix_table], and the result for a single site in
#' [tiltmix_test]. See [tiltmix_pooled] and [tiltmix_resampling] for permutation p-values,
#' [tiltmix_depth] for tests on sequencing counts, and [tiltmix_sets] for ways to give regions and
#' genes.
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
#' study <- simulate_methylation(sites = 500, n_control = 30, n_case = 30)
#' results <- subset_test(study$betas, group = study$samples$group)
#' summary(results)
#' @useDynLib tiltmix, .registration = TRUE
"_PACKAGE"
