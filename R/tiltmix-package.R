#' tiltmix: is a hidden subset affected?
#'
#' Mixture tests for genomic data, in which only some of the samples, variants or founders may
#' differ from the rest.
#'
#' @section Which function:
#' | question | functions |
#' | --- | --- |
#' | At which sites do some cases differ from the controls? | [subset_test()], [plemt()] |
#' | The same, with each component's location and scale? | [emtest_ls()] |
#' | Which cases, and where in the genome? | [affected_cases()], [plot_affected()], [as_granges()] |
#' | What do other tests say? | [compare_tests()] |
#' | How many samples are needed? | [power_plemt()], [power_emtest_ls()] |
#' | Do some founders of these litters carry an allele? | [elrt_tilt()], [elrt_negbin()] |
#' | Are some features of a set associated with an outcome? | [hmvd()], [hmvd_summary()] |
#' | Which sites are neighbours? | [neighbour_sets()] |
#' | Which cytosines are methylated? | [msc()], [msc_binomial_test()] |
#' | Which markers drive a trait through an unknown curve? | [bssim()] |
#' | How do I read my files? | [read_betas()], [read_samples()], [read_counts()], [join_counts()] |
#' | Will my robustETM script run? | [PLEMT()], [PLEMT1()], [sim()] |
#'
#' Results are described in [tiltmix_test] and [tiltmix_table], permutation p-values in
#' [tiltmix_pooled] and [tiltmix_resampling], and tests on read counts in [tiltmix_depth].
#' `vignette("tiltmix")` walks through a study, and `vignette("calibration")` says which test and
#' which p-value to use when.
#'
#' @section What all functions share:
#' * Arguments after `...` must be named, and an unknown one is an error.
#' * A wrong call stops with an error of class `tiltmix_error`. A row that cannot be tested never
#'   stops a run: it gets `NA` and a `status`, and there is one warning for each cause.
#' * [set.seed()] reproduces every result, and no result depends on the number of threads.
#' * Ctrl-C stops any run.
#'
#' @section Settings:
#' `options(tiltmix.threads = )` sets the default number of threads, which is 2.
#'
#' The fastest vector instructions of the processor are chosen when first needed. Different ones
#' round differently; set the environment variable `TILTMIX_SIMD` to `avx2` or `portable` before
#' starting R to use the same ones on unlike machines.
#' @useDynLib tiltmix, .registration = TRUE
"_PACKAGE"
