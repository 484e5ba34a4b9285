# subset_test(moderated = TRUE) on real counts that are labelled at random, beside limma weighted by
# depth.
source(system.file("validation", "helper-moderated.R", package = "tiltmix"))

set.seed(1)
counts <- public_counts()
cells <- expand.grid(
  kept = c(1, 1 / 3), sizes = list(c(3, 3), c(5, 5), c(15, 15), c(4, 12), c(22, 15), c(8, 8)),
  data = names(counts), stringsAsFactors = FALSE
)
cells <- cells[mapply(sum, cells$sizes) <= vapply(counts, function(x) ncol(x$x), 0)[cells$data], ]

row_of <- function(kept, sizes, data) {
  paired <- identical(sizes, c(8, 8))
  draw <- function() relabelled_counts(counts[[data]], sizes, kept, 2000, paired)
  size <- rowMeans(replicate(scaled(40), null_figures(p_moderated(draw()))))
  # A tenth of the sites move by 0.25 among five against five, and by less in larger studies.
  power <- function() {
    study <- draw()
    sites <- sample(nrow(study$x), nrow(study$x) / 10)
    study <- with_converted_reads(study, sites, 0.25 * sqrt(2.5 * sum(1 / sizes)))
    hits <- cbind(is_found(p_moderated(study)), is_found(p_limma(study)))
    c(colMeans(hits[sites, ]), colSums(hits[-sites, ]) / pmax(colSums(hits), 1))
  }
  found <- rowMeans(replicate(scaled(if (identical(sizes, c(5, 5))) 12 else 4), power()))
  data.frame(
    data, design = design_label(sizes, paired), depth = if (kept == 1) "equal" else "a third",
    t(size[-3]), found = found[1], "over limma's" = found[1] / found[2], "false share" = found[3],
    "limma's false share" = found[4], check.names = FALSE
  )
}
record_figures(do.call(rbind, do.call(Map, c(row_of, cells))), "moderated-counts", "validation")
