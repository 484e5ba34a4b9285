# Small studies drawn from the public arrays and counts, and the peers of the moderated test.
# limma's robust prior needs the package statmod.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

quietly <- function(code) suppressMessages(suppressWarnings(code))

is_found <- function(p) (stats::p.adjust(p, "BH") <= 0.05) %in% TRUE

# A study is the arguments of subset_test(). `sizes` are the controls and the cases.
p_moderated <- function(study) {
  quietly(do.call(tiltmix::subset_test, c(study, moderated = TRUE, threads = 1)))$p_value
}

p_ranks <- function(study) quietly(do.call(tiltmix::subset_test, c(study, threads = 1)))$p_value

log_odds <- function(betas) stats::qlogis(pmin(pmax(betas, 0.001), 0.999))

# limma with a trend and a robust prior on M-values, or on levels weighted by their depth.
p_limma <- function(study) {
  design <- cbind(1, study$group)
  if (!is.null(study$strata)) design <- stats::model.matrix(~ study$group + factor(study$strata))
  if (is.null(study$coverage)) {
    fit <- limma::lmFit(log_odds(study$x), design)
    return(quietly(limma::eBayes(fit, trend = TRUE, robust = TRUE))$p.value[, 2])
  }
  fit <- quietly(limma::lmFit(study$x / study$coverage, design, weights = study$coverage))
  quietly(limma::eBayes(fit))$p.value[, 2]
}

# The complete rows of each public array's controls. The gliomas have too few, so all are taken.
control_arrays <- function(most_sites) {
  lapply(public_arrays(names(array_sources)), function(array) {
    kept <- as.integer(array$group) == 1 | length(array$group) <= 20
    betas <- stats::na.omit(array$betas[, kept])
    unname(betas[sort(sample(nrow(betas), min(nrow(betas), most_sites))), ])
  })
}

# Whole samples, labelled at random, so that sites keep their correlation.
relabelled_array <- function(betas, sizes, paired = FALSE) {
  list(
    x = betas[, sample(ncol(betas), sum(sizes))], group = rep(0:1, sizes),
    strata = if (paired) sequence(sizes)
  )
}

# Moves the first `cases` up or down at the `sites`, by `by` on the log odds.
with_moved_cases <- function(study, sites, cases, by) {
  columns <- which(study$group == 1)[seq_len(cases)]
  by <- by * sample(c(-1, 1), length(sites), replace = TRUE)
  study$x[sites, columns] <- stats::plogis(log_odds(study$x[sites, columns]) + by)
  study
}

public_counts <- function() {
  read <- function(name) {
    files <- lapply(paste0(name, c("_M.tsv.gz", "_Cov.tsv.gz", "_samples.tsv")), function(file) {
      public_data("counts", file)
    })
    if (any(lengths(files) == 0)) quit(save = "no")
    reads <- lapply(files[1:2], function(file) unname(as.matrix(utils::read.delim(file)[-1])))
    samples <- utils::read.delim(files[[3]])
    list(x = reads[[1]], coverage = reads[[2]], group = as.integer(samples$group != "control"))
  }
  lapply(stats::setNames(nm = c("rrbs_chr10", "rrbs_sle", "apl_rrbs")), read)
}

# The sites that have reads in two samples of each group, at most `most` of them.
covered_sites <- function(study, most = Inf) {
  covered <- function(group) rowSums(study$coverage[, study$group == group] > 0) >= 2
  rows <- which(covered(0) & covered(1))
  rows <- sort(sample(rows, min(length(rows), most)))
  study[c("x", "coverage")] <- lapply(study[c("x", "coverage")], function(part) part[rows, ])
  study
}

# As relabelled_array(), but never with the real groups. The cases keep each read with the chance
# `kept`.
relabelled_counts <- function(counts, sizes, kept, most_sites, paired = FALSE) {
  group <- rep(0:1, sizes)
  repeat {
    columns <- sample(ncol(counts$x), sum(sizes))
    if (stats::var(counts$group[columns] == group) > 0) break
  }
  thin <- function(reads) {
    reads <- reads[, columns]
    reads[, group == 1] <- stats::rbinom(nrow(reads) * sizes[2], reads[, group == 1], kept)
    reads
  }
  x <- thin(counts$x)
  study <- list(x = x, coverage = x + thin(counts$coverage - counts$x), group = group)
  covered_sites(c(study, list(strata = if (paired) sequence(sizes))), most_sites)
}

# Converts reads of the cases at the `sites`, so that their level moves `by` towards the far end.
with_converted_reads <- function(study, sites, by) {
  level <- rowSums(study$x[sites, ]) / rowSums(study$coverage[sites, ])
  cases <- study$group == 1
  methylated <- study$x[sites, cases]
  common <- study$coverage[sites, cases] * (level < 0.5) + methylated * ifelse(level < 0.5, -1, 1)
  converted <- stats::rbinom(length(common), common, by / pmax(level, 1 - level))
  study$x[sites, cases] <- methylated + converted * ifelse(level < 0.5, 1, -1)
  study
}

# What one null study contributes to a table of sizes.
null_figures <- function(p) {
  levels <- c("at 0.05" = 0.05, "at 0.001" = 0.001, "at 1e-5" = 1e-5)
  sizes <- vapply(levels, function(level) mean(p <= level, na.rm = TRUE) / level, 0)
  c(sizes, "any discovery" = any(is_found(p)))
}

design_label <- function(sizes, paired = FALSE) {
  if (paired) paste(sizes[1], "pairs") else paste(sizes, collapse = " + ")
}
