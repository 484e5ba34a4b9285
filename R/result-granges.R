#' Results as genomic ranges
#'
#' Turns a table of results back into a `GRanges`, for overlaps, export or a genome browser.
#'
#' A table made with genomic ranges, a container's or those given as `annotation`, has the columns
#' `chromosome`, `start`, `end` and `strand`, and remembers the genome. Any other table works if it
#' has a column `chromosome`, `seqnames` or `chr` and a column `start`, `position`, `pos` or
#' `MAPINFO`, or row names such as `chr1:100-200`. Positions count from 1. Rows without one, such as
#' unmapped probes, are left out with a message.
#'
#' @param results A [tiltmix_table], or some of its rows.
#' @return A `GRanges` named by site, whose metadata are the other columns.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 50)
#' sites <- data.frame(site = rownames(study$betas), chr = "chr1", pos = 1000 * seq_len(50))
#' results <- plemt(study$betas, group = study$samples$group, annotation = sites)
#' \donttest{
#' if (requireNamespace("GenomicRanges", quietly = TRUE)) {
#'   as_granges(results[which(results$p_adjusted < 0.05), ])
#' }
#' }
#' @export
as_granges <- function(results) {
  check_given(results)
  if (!is.data.frame(results)) {
    abort("`results` must be a table of results, not ", describe(results), ".")
  }
  need_package("GenomicRanges", "to make genomic ranges")
  results <- with_named_positions(results)
  positions <- site_positions(results, "results")
  known <- positions$known
  if (!all(known)) inform("Left out ", count_of(sum(!known), "site"), " without a position.")
  genome <- attr(results, "about")$genome
  has_genome <- !is.null(genome) && all(positions$chromosome[known] %in% rownames(genome))
  ranges <- GenomicRanges::GRanges(
    if (has_genome) positions$chromosome[known] else droplevels(positions$chromosome[known]),
    IRanges::IRanges(positions$start[known], positions$end[known]),
    positions$strand[known],
    seqinfo = if (has_genome) methods::as(genome, "Seqinfo")
  )
  others <- setdiff(names(results), position_columns(results))
  metadata <- as.data.frame(results)[known, others, drop = FALSE]
  reserved <- c("seqnames", "ranges", "strand", "start", "end", "width", "element", "seqlevels",
                "seqlengths", "isCircular")
  names(metadata) <- make.unique(c(reserved, others))[-seq_along(reserved)]
  S4Vectors::mcols(ranges) <- S4Vectors::DataFrame(metadata, check.names = FALSE)
  stats::setNames(ranges, rownames(results)[known])
}
