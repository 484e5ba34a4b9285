# Simulated sequencing studies whose methylation levels are those of public files.

# The levels of the well-covered sites in three human files.
public_levels <- function() {
  files <- c(
    "cond1_1.txt", "chr21.chr22.HG002.top1000.bed.gz",
    "lung_00733-m_primary-tumour_5mc-5hmc_chr20_cpg_pileup.bed.gz"
  )
  paths <- unlist(lapply(files, function(file) public_data("bisulphite", file)))
  if (length(paths) == 0) quit(save = "no")
  counts <- do.call(rbind, lapply(paths, tiltmix::read_counts))
  counts <- counts[counts$coverage >= 15, ]
  (counts$methylated + 0.5) / (counts$coverage + 1)
}

# Samples vary about a site's level by a beta law with an intraclass correlation of 0.05. `depths`
# are the controls' and the cases' means. If they are `uneven`, libraries differ by a log-normal
# factor with an sd of 0.4, and reads are Poisson. A `share` of the cases moves by `shift` towards
# the far end.
simulate_counts <- function(levels, sites, n, depths, uneven = TRUE, share = 0, shift = 0) {
  group <- rep(0:1, each = n)
  level <- sample(levels, sites, replace = TRUE)
  moved <- c(rep(0, n), seq_len(n) <= share * n)
  mean <- level + outer(ifelse(level < 0.5, shift, -shift), moved)
  truth <- stats::rbeta(length(mean), 19 * mean, 19 * (1 - mean))
  coverage <- rep(depths[group + 1], each = sites)
  if (uneven) {
    # New libraries for every hundred sites keep one draw of them from deciding the result.
    blocks <- ceiling(seq_len(sites) / 100)
    libraries <- matrix(stats::rlnorm(max(blocks) * 2 * n, -0.08, 0.4), ncol = 2 * n)
    coverage <- stats::rpois(length(mean), coverage * libraries[blocks, ])
  }
  list(
    methylated = matrix(stats::rbinom(length(mean), coverage, truth), sites),
    coverage = matrix(as.integer(coverage), sites), group = group
  )
}

p_on_counts <- function(test, study, ...) {
  suppressMessages(suppressWarnings(
    test(study$methylated, coverage = study$coverage, group = study$group, ...)$p_value
  ))
}

p_on_ratios <- function(test, study, ...) {
  suppressMessages(suppressWarnings(
    test(study$methylated / study$coverage, group = study$group, ...)$p_value
  ))
}

# DSS's Wald test of each site, without smoothing. The sites must all have reads.
p_of_dss <- function(study) {
  suppressPackageStartupMessages(library(DSS))
  sites <- nrow(study$coverage)
  names <- paste0("s", seq_along(study$group))
  object <- bsseq::BSseq(
    study$methylated, study$coverage, chr = rep("1", sites), pos = seq_len(sites),
    sampleNames = names
  )
  utils::capture.output(found <- suppressWarnings(
    DSS::DMLtest(object, names[study$group == 0], names[study$group == 1], ncores = 1)
  ))
  found$pval[match(seq_len(sites), found$pos)]
}
