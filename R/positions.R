#' Results as genomic ranges
#'
#' Turns a table of results back into a `GRanges`, for overlaps, export or a genome browser.
#'
#' A table made with genomic ranges, a container's or those given as `annotation`, has the columns
#' `chromosome`, `start`, `end` and `strand`, and remembers the genome. Any other table works if it
#' has a column `chromosome`, `seqnames` or `chr` and a column `start`, `position`, `pos` or
#' `MAPINFO`, in any letter case. Positions count from 1. Rows without one are left out, with a
#' message, and so are unmapped probes, to which manifests give the chromosome `0` or `*` or the
#' position 0.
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

# The names of the columns that hold each part of a position, or NA.
position_columns <- function(results) {
  usual <- list(
    chromosome = c("chromosome", "seqnames", "chr", "chrom"),
    start = c("start", "position", "pos", "mapinfo", "genomic_coordinate", "bp"),
    end = "end", strand = "strand"
  )
  find <- function(names) stats::na.omit(match(names, tolower(names(results))))[1]
  found <- vapply(usual, function(names) as.character(names(results))[find(names)], "")
  if (!tolower(found[["start"]]) %in% "start") found[["end"]] <- NA
  found
}

has_positions <- function(results) !anyNA(position_columns(results)[c("chromosome", "start")])

# The `chromosome`, `start`, `end` and `strand` of each row, and whether they are `known`.
site_positions <- function(results, name) {
  if (!has_positions(results)) {
    abort(
      "`", name, "` has no positions. Give the test an `annotation` with the columns ",
      "`chromosome` and `position`, or a SummarizedExperiment with row ranges."
    )
  }
  columns <- lapply(position_columns(results), function(column) {
    if (!is.na(column)) results[[column]]
  })
  chromosome <- in_genome_order(columns$chromosome)
  start <- as_position(columns$start)
  end <- if (is.null(columns$end)) start else as_position(columns$end)
  # Illumina writes F and R for the strands.
  strand <- match(c(as.character(columns$strand), NA)[seq_along(start)], c("+", "-", "F", "R"), 5)
  list(
    chromosome = chromosome, start = start, end = end, strand = c("+", "-", "+", "-", "*")[strand],
    known = !is.na(chromosome) & !is.na(start + end) & start >= 1 & end >= start - 1
  )
}

as_position <- function(values) {
  if (!is.numeric(values)) values <- parse_cells(values, ".")$value
  replace(as.double(values), !is.finite(values), NA)
}

# A factor with chr2 before chr10, and X and Y after the numbers. Unmapped probes get NA.
in_genome_order <- function(chromosome) {
  names <- if (is.factor(chromosome)) levels(chromosome) else as.character(unique(chromosome))
  unmapped <- grepl("^(chr)?(0|[*.-]|na|multi|unmapped)$", names, ignore.case = TRUE)
  names <- names[!is_blank(names) & !unmapped]
  short <- sub("^chr", "", names, ignore.case = TRUE)
  rank <- order(parse_cells(short, ".")$value, match(short, c("X", "Y", "M", "MT")))
  factor(chromosome, names[rank])
}
