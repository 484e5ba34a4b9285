# subset_test(moderated = TRUE) against limma on a whole array, and against DSS on real counts.
source(system.file("validation", "helper-moderated.R", package = "tiltmix"))
source(system.file("validation", "helper-counts.R", package = "tiltmix"))

beside <- function(data, study, rival, seconds) {
  ours <- best_time(quietly(do.call(tiltmix::subset_test, c(study, moderated = TRUE))), 2)
  data.frame(
    data, sites = nrow(study$x), "moderated (s)" = ours, rival, "its time (s)" = seconds,
    ratio = ours / seconds, check.names = FALSE
  )
}

# limma has its quickest case: no gaps, no trend, and no time for making M-values.
on_array <- function(n, paired = FALSE) {
  betas <- benchmark_study(scaled(865000), n, n)$betas
  study <- list(x = betas, group = rep(0:1, each = n), strata = if (paired) rep(seq_len(n), 2))
  design <- cbind(study$group, if (paired) diag(n)[study$strata, ] else 1)
  seconds <- best_time(limma::eBayes(limma::lmFit(betas, design)), 2)
  beside(paste("simulated,", design_label(c(n, n), paired)), study, "limma", seconds)
}
rows <- list(on_array(3), on_array(8), on_array(15), on_array(8, paired = TRUE))

if (!is.null(public_data("counts", "rrbs_sle_M.tsv.gz"))) {
  suppressPackageStartupMessages(loadNamespace("DSS"))
  on_counts <- function(data, study) {
    study <- covered_sites(study)
    beside(data, study, "DSS", best_time(p_of_dss(c(study, list(methylated = study$x))), 1))
  }
  counts <- public_counts()
  rows <- c(rows, Map(on_counts, names(counts), counts))
}
record_figures(do.call(rbind, rows), "moderated-speed", "bench")
