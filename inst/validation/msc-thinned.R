# msc() on real files that are thinned to a few reads, scored against the full depth.
# Takes under a minute.

source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)

files <- c(
  lung = "lung_00733-m_primary-tumour_5mc-5hmc_chr20_cpg_pileup.bed.gz",
  HG002 = "chr21.chr22.HG002.top1000.bed.gz", DSS = "cond1_1.txt", methylKit = "test1.myCpG.txt",
  MethylDackel = "sample1_CpG.bedGraph", methylpy = "allc_P0_FB_1.tsv.gz"
)

deep_cpgs <- function(path) {
  counts <- suppressMessages(read_counts(path))
  counts[counts$coverage >= 10 & counts$context %in% c("CG", NA), ]
}

# One replicate in each column: reads are drawn without replacement, at uneven depths.
thin <- function(counts, depth, replicates) {
  wanted <- stats::rnbinom(nrow(counts) * replicates, size = 2.7, mu = depth)
  n <- pmin(wanted, counts$coverage)
  y <- stats::rhyper(length(n), counts$methylated, counts$coverage - counts$methylated, n)
  lapply(list(y = y, n = n), matrix, nrow(counts))
}

# A site is clear if its level at full depth is at most 0.2 or at least 0.8. A call of
# "unmethylated" is false if that level is above 0.5.
score <- function(thinned, level, model) {
  fit <- function(...) suppressWarnings(msc(thinned$y, thinned$n, model = model, ...))
  false_share <- function(calls) {
    found <- !calls$methylated
    false <- colSums(found * (1 + sign(level - 0.5)) / 2, na.rm = TRUE)
    mean((false / pmax(colSums(found, na.rm = TRUE), 1))[!is.na(calls$parameters$fdr)])
  }
  calls <- fit()
  right <- calls$methylated == (level > 0.5)
  data.frame(
    "with calls" = mean(!is.na(calls$parameters$fdr)),
    flagged = mean(calls$parameters$status == "overdispersed"),
    "clear sites wrong" = mean(!right[abs(level - 0.5) >= 0.3, ], na.rm = TRUE),
    "unmethylated found" = mean(right[level <= 0.2, ], na.rm = TRUE),
    "FDR estimated" = mean(calls$parameters$fdr, na.rm = TRUE), "FDR realised" = false_share(calls),
    "FDR at level 0.05" = false_share(fit(fdr = 0.05)),
    check.names = FALSE
  )
}

set.seed(1)
rows <- list()
for (file in names(files)) {
  path <- public_data("bisulphite", files[[file]])
  if (is.null(path)) next
  counts <- deep_cpgs(path)
  for (depth in c(1, 2, 4)) {
    thinned <- thin(counts, depth, scaled(20))
    for (model in c("binomial", "beta_binomial")) {
      scores <- score(thinned, counts$methylated / counts$coverage, model)
      rows <- c(rows, list(cbind(file, depth, model, scores)))
    }
  }
}
if (length(rows) > 0) record_figures(do.call(rbind, rows), "msc-thinned", "validation")
