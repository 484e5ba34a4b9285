# subset_test(moderated = TRUE) on real array samples that are labelled at random: its size, its
# power for a shift beside limma's, and its power for subsets.
source(system.file("validation", "helper-moderated.R", package = "tiltmix"))

set.seed(1)
arrays <- control_arrays(2000)
if (length(arrays) == 0) quit(save = "no")
designs <- c(
  lapply(list(c(3, 3), c(4, 4), c(5, 5), c(8, 8), c(15, 15), c(3, 9)), list, FALSE),
  lapply(list(c(4, 4), c(5, 5), c(8, 8), c(15, 15)), list, TRUE)
)
large_enough <- function(sizes) Filter(function(betas) ncol(betas) >= sum(sizes), arrays)
by_design <- function(row) do.call(rbind, lapply(designs, do.call, what = row))

size_row <- function(sizes, paired) {
  figures <- do.call(cbind, lapply(large_enough(sizes), function(betas) {
    replicate(scaled(50), null_figures(p_moderated(relabelled_array(betas, sizes, paired))))
  }))
  data.frame(
    design = design_label(sizes, paired), studies = ncol(figures), t(rowMeans(figures)),
    check.names = FALSE
  )
}
record_figures(by_design(size_row), "moderated-size", "validation")

# A tenth of the sites move by four standard errors, by a site's own spread or by the median one.
shift_row <- function(sizes, paired) {
  found <- vapply(large_enough(sizes), function(betas) {
    spreads <- apply(log_odds(betas), 1, stats::sd)
    one_study <- function(number) {
      sites <- sample(nrow(betas), nrow(betas) / 10)
      spread <- if (number %% 2 == 0) spreads[sites] else stats::median(spreads)
      study <- with_moved_cases(
        relabelled_array(betas, sizes, paired), sites, sizes[2], 4 * sqrt(sum(1 / sizes)) * spread
      )
      hits <- cbind(is_found(p_moderated(study)), is_found(p_limma(study)))
      c(colMeans(hits[sites, ]), colSums(hits[-sites, ]) / pmax(colSums(hits), 1))
    }
    rowMeans(vapply(seq_len(scaled(12)), one_study, numeric(4)))
  }, numeric(4))
  means <- rowMeans(found)
  data.frame(
    design = design_label(sizes, paired), found = means[1], "over limma's" = means[1] / means[2],
    "on the worst array" = min(found[1, ] / found[2, ]), "false share" = means[3],
    "limma's false share" = means[4], check.names = FALSE
  )
}
record_figures(by_design(shift_row), "moderated-shift", "validation")

# At a tenth of the sites, the same few cases move by so many standard deviations.
subset_row <- function(n, cases, by) {
  found <- vapply(large_enough(c(n, n)), function(betas) {
    rowMeans(replicate(scaled(3), {
      study <- relabelled_array(betas, c(n, n))
      sites <- sample(nrow(betas), nrow(betas) / 10)
      spreads <- apply(log_odds(study$x[sites, ]), 1, stats::sd)
      study <- with_moved_cases(study, sites, cases, by * spreads)
      hits <- sapply(list(p_moderated, p_limma, p_ranks), function(p) is_found(p(study)))
      c(colMeans(hits[sites, ]), sum(hits[-sites, 1]) / max(sum(hits[, 1]), 1))
    }))
  }, numeric(4))
  means <- rowMeans(found)
  data.frame(
    cases = paste(cases, "of", n), "moved by" = by, found = means[1],
    "on the worst array" = min(found[1, ]), "false share" = means[4], limma = means[2],
    "rank test" = means[3], check.names = FALSE
  )
}
record_figures(
  do.call(rbind, Map(subset_row, c(8, 10, 25, 10, 25), c(4, 5, 5, 5, 5), c(6, 6, 6, 4, 4))),
  "moderated-subsets", "validation"
)
