#' Test whether some of a set's features are associated with an outcome
#'
#' Tests the variants or CpGs of one gene, or of every gene in a genome, against a trait or a
#' case-control status, and gives each one's probability of being associated. It is the hidden
#' Markov model test (HMVD) of Cheng, Dai and Kooperberg (2016). Start with
#' `vignette("genotypes")`.
#'
#' @section When to use it:
#' `hmvd()` is at its best when a run of neighbouring variants acts in one direction, where it is
#' about level with SKAT-O. SKAT has more power for effects of both signs, and ACAT-V for a single
#' causal variant; `vignette("calibration")` has the figures.
#'
#' The subjects must be unrelated, and principal components of ancestry belong among the
#' `covariates`. With relatives, or to weight variants by their annotation, use SAIGE-GENE+ or
#' regenie.
#'
#' @section Reading the result:
#' * **Look at the p-value first.** Posteriors are no evidence without a small one. Under the null
#'   hypothesis the best fit is usually the `corner`, where every posterior is 1.
#' * **A high posterior is about marginal association.** A causal variant's partners in linkage
#'   disequilibrium can have one too.
#' * **A low posterior does not clear a variant.** The model has one effect for the whole set, so
#'   it overlooks an effect of the opposite sign. A warning names any such variant with a z-score
#'   beyond 5 that linkage does not explain, and [hmvd_features()] has every estimate.
#' * **Order matters**, as each feature is compared with the one before. Give them by position.
#' * **Allele coding matters**, as associated features share one sign. Count the same kind of
#'   allele throughout, or set `minor_allele = TRUE`.
#'
#' @section Rare variants and p-values:
#' Variants with at most 10 copies of the minor allele are collapsed into one feature, as in
#' SAIGE-GENE+, and share its estimate and posterior.
#'
#' Keep the default p-values, which are resampled, the same at every run, and good to about 30% in a
#' table. They hold their level under linkage and for rare variants. The paper's `"asymptotic"` ones
#' give genome-wide hits from pure noise on real genotypes.
#'
#' @section PLINK files:
#' Give the path of a `.bed` file as `x`, or one for each chromosome. The allele counted is the
#' first of the `.bim` file. `data` and `covariates` may be files too, such as an `.eigenvec`;
#' without a header, their columns are called `PHENO1`, `COV1` or `PC1` and so on. Subjects are
#' matched by FID and IID. `y = "PHENOTYPE"` is the phenotype of the `.fam` file.
#'
#' As in PLINK, -9 is missing in that phenotype, in a status of 1 and 2, and in these tables'
#' covariates. In any other outcome such a code only draws a warning: set it to `NA`.
#'
#' @section Chromosomes X, Y and MT:
#' Put sex among the `covariates`. Otherwise the `.fam` file's is added for sets on X or Y, with a
#' warning. On Y only males count. A single copy counts as 2, so on Y and MT a carrier's effect,
#' which PLINK 2 reports, is twice the estimate. On X the scale is PLINK 2's.
#'
#' @section Missing and awkward values:
#' Subjects that lack the outcome or a covariate are left out. A feature's missing values are
#' replaced by its mean. That can give false hits if the gaps go with the outcome, and a warning
#' names such features. Genotypes of 9 or -9 are missing; set any other code to `NA`.
#'
#' Features that are constant, duplicated or otherwise unusable are dropped, and [hmvd_features()]
#' says why. A set that cannot be tested gets `NA`, a `status` and a warning. `vignette("methods")`
#' has the details, the model, and a guide for users of the HMVD package.
#'
#' @param y The outcome: numbers, or two values of any type. It may name a column of `data` or of a
#'   container's sample table. Subjects are matched as [tiltmix_samples] describes.
#' @param x The features: a matrix (dense, sparse or delayed) or data frame with subjects in rows,
#'   such as a PLINK `.raw` table; paths of `.bed` files; snpStats' objects; or a
#'   `SummarizedExperiment` or `ExpressionSet`. Features with positions are put in their order.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param covariates A vector or table with a row for each subject, a one-sided formula, names of
#'   columns of `data`, or paths of files.
#' @param sets The genes or regions; see [tiltmix_sets]. By default all features are one set.
#' @param data A table of the subjects, or the paths of one or more.
#' @param annotation The features' positions or labels; see [tiltmix_sets].
#' @param maf The least minor allele frequency to keep, or the least and the most, as in
#'   `c(0, 0.01)`.
#' @param collapse The most copies of a minor allele that are collapsed. 0 is the paper's test.
#' @param family `"auto"` is `"binomial"` for an outcome with two values, and else `"gaussian"`.
#' @param marginal How each feature's effect is estimated. `"auto"` is `"wald"` for a continuous
#'   outcome and `"score"` for a binary one.
#' @param weighted `TRUE` if associated features share one z-score instead of one effect, so that
#'   rarer variants have larger effects.
#' @param penalty The paper's \eqn{C}. Larger values cost power, and smaller ones make the
#'   asymptotic p-values too small.
#' @param minor_allele `TRUE` to count each variant's minor allele.
#' @param max_correlation The strongest correlation, of either sign, allowed between two features.
#' @param p_method `"auto"`, `"asymptotic"`, or `"resampling"` under R's seed.
#' @param min_p The smallest p-value to resolve. By default `1e-7`, or less beyond 50,000 sets; and
#'   `1e-4` for `"resampling"`.
#' @param draws What to resample: `"normal"` estimates, or the `"outcome"`. `"auto"` chooses for
#'   each set.
#' @param assay A container's assay, by name or number. By default beta values, then M-values.
#' @inheritParams plemt
#' @return For one set a [tiltmix_test], and with `sets` a [tiltmix_table], which also have
#' \describe{
#'   \item{`n_features`, `n_dropped`}{The numbers of features used and dropped.}
#'   \item{`theta`}{The effect of an associated feature, or its z-score if `weighted`.}
#'   \item{`fraction`, `corner`}{The estimated share of associated features, and whether it is all.}
#'   \item{`scale`, `non_normal`, `linkage`}{Signs that the asymptotic p-value is unreliable.}
#'   \item{`draws`}{What was resampled.}
#'   \item{`chromosome`, `start`, `end`}{In a table, each set's place, if known.}
#' }
#' One set's result has `theta` in `estimate`, the chain's `transition` matrix, and each feature's
#' `posterior` and why any was `dropped`.
#' @references Cheng Y, Dai JY and Kooperberg C (2016). Group association test using a hidden
#'   Markov model. *Biostatistics* 17, 221-234. \doi{10.1093/biostatistics/kxv035}
#' @seealso [hmvd_summary()] for summary statistics, and [plot.hmvd_test()].
#' @examples
#' set.seed(1)
#' genotypes <- matrix(rbinom(1000 * 60, 2, 0.1), 1000, dimnames = list(NULL, paste0("rs", 1:60)))
#' age <- rnorm(1000, 50, 10)
#' trait <- 0.02 * age + 0.4 * rowSums(genotypes[, c(4, 5, 12)]) + rnorm(1000)
#'
#' gene <- hmvd(trait, genotypes[, 1:20], covariates = age)
#' gene
#' plot(gene)
#'
#' genes <- hmvd(trait > 1.5, genotypes, covariates = age, sets = rep(c("A", "B", "C"), each = 20))
#' genes
#' head(hmvd_features(genes, "A"))
#' @export
hmvd <- function(y, x, ..., covariates = NULL, sets = NULL,
                 family = c("auto", "gaussian", "binomial"), marginal = c("auto", "wald", "score"),
                 weighted = FALSE, penalty = 1, minor_allele = FALSE, max_correlation = 0.995,
                 p_method = c("auto", "asymptotic", "resampling"), min_p = NULL,
                 draws = c("auto", "normal", "outcome"), assay = NULL,
                 threads = getOption("tiltmix.threads", 2), progress = NULL,
                 data = NULL, annotation = NULL, maf = NULL, collapse = 10) {
  check_dots(...)
  check_given(y, x, hint = "Give the outcome as `y` and the features as `x`.")
  family <- check_choice(family, c("auto", "gaussian", "binomial"))
  progress <- check_progress(progress)
  options <- c(
    hmvd_options(weighted, penalty, max_correlation, p_method, threads),
    marginal = check_choice(marginal, c("auto", "wald", "score")),
    draws = check_choice(draws, c("auto", "normal", "outcome")),
    minor_allele = check_flag(minor_allele),
    maf_limits(maf),
    collapse = check_number(collapse, min = 0)
  )
  source <- feature_source(x, assay, annotation)
  null <- hmvd_null_fit(y, covariates, data, family, source)
  if (options$marginal == "auto") {
    options$marginal <- if (null$family == "gaussian") "wald" else "score"
  }
  members <- set_members(sets, source)
  options <- c(options, hmvd_plan(options$p_method, min_p, is.null(sets), length(members$sizes)))
  check_set_sizes(
    members$sizes,
    options$p_method == "resampling" | options$automatic & options$draws == "normal",
    options$marginal == "wald" & null$family == "gaussian"
  )

  columns <- run_sets_by_sex(source, members, null, options, progress)
  features <- feature_table(columns, feature_names(source, members$columns))
  features$position <- source$positions[members$columns]
  flipped <- options$minor_allele & columns$feature.frequency > 0.5
  features$allele <- source$alleles[cbind(members$columns, 1 + flipped)]
  features$collapsed <- columns$feature.collapsed == 1
  if (!is.null(maf)) review_maf(columns, features$feature, options)
  review_features(columns, features$feature, !duplicated(members$columns), options$minor_allele)
  about <- list(
    notes = paste0(null$note, "; ", c(wald = "Wald", score = "score")[options$marginal], " tests"),
    n = length(null$subjects), options = options, genome = source$genome,
    settings = c(family = null$family, options[c("marginal", "weighted", "penalty", "collapse")])
  )
  if (is.null(sets)) {
    hmvd_test(columns, features, name_of_data(substitute(y), substitute(x), NULL), about)
  } else {
    hmvd_table(columns, features, members, about)
  }
}

hmvd_options <- function(weighted, penalty, max_correlation, p_method, threads) {
  list(
    weighted = check_flag(weighted),
    penalty = check_number(penalty, min = 1e-3, max = 1e6),
    max_correlation = check_number(max_correlation, above = 0, max = 0.999999),
    threads = check_threads(threads),
    p_method = check_choice(p_method, c("auto", "asymptotic", "resampling"))
  )
}

hmvd_plan <- function(p_method, min_p, single, n_sets = 1) {
  if (p_method != "auto") {
    return(list(automatic = FALSE, resampling = resampling_plan(p_method, min_p %or% 1e-4, single)))
  }
  # A tenth of Bonferroni's level, or less.
  min_p <- min_p %or% min(10^floor(log10(0.005 / n_sets)), 1e-7)
  list(automatic = TRUE, resampling = resampling_plan("resampling", min_p, single, seed = 0))
}

# The slack keeps a frequency that equals a limit but for rounding.
maf_limits <- function(maf) {
  maf <- c(check_number(maf %or% 0, min = 0, max = 0.5, several = TRUE, name = "maf"), 0.5)
  if (length(maf) > 3 || maf[1] > maf[2]) {
    abort("`maf` must be the least frequency to keep, or the least and the most, as in c(0, 0.01).")
  }
  list(least_maf = maf[1] - 1e-12, most_maf = maf[2] + 1e-12)
}

check_set_sizes <- function(sizes, resampled, linear_wald = FALSE, most = 10000) {
  if (max(sizes) > most && (linear_wald || resampled)) {
    abort_data(
      "A set has ", format_count(max(sizes)), " features, but ",
      if (linear_wald) "Wald estimates for a continuous outcome allow" else "resampling allows",
      " at most ", format_count(most), ". Split it into smaller sets",
      if (linear_wald) ", or use `marginal = \"score\"`", "."
    )
  }
}
