# What subset_test(moderated = TRUE), limma and DSS find in three small public studies. It needs the
# package DSS.
source(system.file("validation", "helper-moderated.R", package = "tiltmix"))
source(system.file("validation", "helper-counts.R", package = "tiltmix"))

set.seed(1)
counts <- public_counts()

# The discoveries under the real labels, and the size at 0.001 under labels that split each real
# group as evenly as can be, so that no real difference is left.
real_rows <- function(data, study) {
  tests <- list(moderated = p_moderated, "rank test" = p_ranks, limma = p_limma)
  if (!is.null(study$coverage)) {
    tests$DSS <- function(study) p_of_dss(c(study, list(methylated = study$x)))
  }
  relabelled <- replicate(scaled(4), simplify = FALSE, {
    if (is.null(study$strata)) {
      labels <- sample(length(study$group))
      labels[order(study$group, labels)] <- rep_len(0:1, length(labels))
    } else {
      swapped <- sample(unique(study$strata), length(unique(study$strata)) / 2)
      labels <- as.integer(xor(study$group, study$strata %in% swapped))
    }
    replace(study, "group", list(labels))
  })
  do.call(rbind, Map(function(test, p) {
    sizes <- vapply(relabelled, function(study) null_figures(p(study))[["at 0.001"]], 0)
    data.frame(
      data, sites = nrow(study$x), test, found = sum(is_found(p(study))),
      "size at 0.001" = mean(sizes), check.names = FALSE
    )
  }, names(tests), tests))
}
samples <- utils::read.delim(public_data("arrays", "prostate4_samples.tsv"))
prostate <- list(
  x = as.matrix(utils::read.delim(public_data("arrays", "prostate4_beta.tsv.gz"), row.names = 1)),
  group = as.integer(samples$group != "control"), strata = samples$patient
)
real <- list(
  "prostate4, 4 pairs" = prostate, "apl_rrbs, 5 + 5" = covered_sites(counts$apl_rrbs),
  "rrbs_sle, 8 + 8" = covered_sites(counts$rrbs_sle)
)
record_figures(do.call(rbind, Map(real_rows, names(real), real)), "moderated-real", "validation")
