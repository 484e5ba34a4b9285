# Sets given as regions of the genome, and the places of sets however they are given.

is_ranges <- function(x) is_s4_kind(x, "GRanges") || is_s4_kind(x, "GRangesList")

# `other_starts` are those that a file may have meant instead.
region_members <- function(sets, source, other_starts = NULL) {
  regions <- if (is_ranges(sets)) range_regions(sets) else table_regions(sets, source)
  source$annotation <- with_named_positions(source$annotation, source$names)
  hits <- if (is_ranges(sets) && !is.null(source$ranges)) {
    range_hits(sets, source$ranges)
  } else {
    position_hits(regions, source)
  }
  if (!is.null(other_starts)) doubt_starts(regions, other_starts[regions$rows], hits, source)
  c(hits, regions[c("count", "names")], list(spans = spans_of(regions, regions$set, regions$count)))
}

doubt_starts <- function(regions, other_starts, hits, source) {
  other_hits <- position_hits(replace(regions, "start", list(other_starts)), source)
  gained <- length(other_hits$set) - length(hits$set)
  if (gained != 0) {
    warn(
      "The file in `sets` does not show whether its starts count from 0, as in BED, or from 1, as ",
      "in PLINK's gene lists. That matters for ", count_of(abs(gained), "feature"), " exactly at ",
      "a start, now ", if (gained > 0) "left out" else "kept", ". To settle it, end the file's ",
      "name in \".bed\" for 0, or give it the header \"chr start end name\" for 1."
    )
  }
}

# Regions are a `chromosome`, `start`, `end` and `set` for each piece, and the sets' `names` and
# `count`.
range_regions <- function(ranges) {
  listed <- methods::is(ranges, "GRangesList")
  pieces <- if (listed) BiocGenerics::unlist(ranges, use.names = FALSE) else ranges
  c(range_columns(pieces), list(
    set = rep(seq_along(ranges), if (listed) S4Vectors::elementNROWS(ranges) else 1),
    count = length(ranges), names = names(ranges) %or% if (!listed) as.character(ranges)
  ))
}

# The regions also have their `rows` in the table.
table_regions <- function(table, source) {
  if (!has_regions(table)) {
    abort(
      "A table in `sets` must have the columns `chromosome`, `start` and `end`, or `set` and ",
      "`feature`, but has ", listing(names(table)), "."
    )
  }
  table <- with_probe_positions(table)
  regions <- site_positions(table, "sets")
  chromosomes <- table[[position_columns(table)[["chromosome"]]]]
  wrong <- which(is_blank(chromosomes) | !(regions$end >= regions$start - 1) %in% TRUE)
  if (length(wrong) > 0) {
    abort_data(
      "Region ", wrong[1], " of `sets` lacks part of its position, or ends before it starts."
    )
  }
  named <- set_columns(names(table))[["set"]]
  labels <- if (!is.na(named)) {
    trim_label(as_names(table[[named]]))
  } else if (is.character(attr(table, "row.names"))) {
    rownames(table)
  } else {
    rep(NA, nrow(table))
  }
  heading <- heading_keys(names(table)[named])
  listed <- if (is_gene_heading(heading)) listed_labels(labels)
  if (length(listed$name) == 0) {
    unnamed <- is_placeholder(labels)
    labels[unnamed] <- region_names(regions)[unnamed]
    listed <- list(name = as.character(labels), label = seq_along(labels))
  }
  left_out <- length(labels) - length(unique(listed$label))
  if (left_out > 0) inform("Left out ", count_of(left_out, "region"), " of `sets` without a gene.")
  regions <- lapply(regions, `[`, listed$label)
  speller <- chromosome_speller(unique(chromosomes), feature_chromosomes(source))
  ids <- table[["distinct"]][listed$label]
  sets <- named_sets(listed$name, regions, ids, heading %in% group_headings, speller)
  c(regions, sets, list(count = length(sets$names), rows = listed$label))
}

feature_chromosomes <- function(source) {
  heading <- position_columns(source$annotation)[["chromosome"]]
  if (!is.na(heading)) as.character(unique(source$annotation[[heading]]))
}

# Methylation has no strand, so neither has an overlap.
range_hits <- function(regions, ranges) {
  sequences <- lapply(list(regions, ranges), function(ranges) {
    rownames(BiocGenerics::as.data.frame(GenomicRanges::seqinfo(ranges)))
  })
  if (length(regions) > 0) check_shared_chromosomes(sequences[[1]], sequences[[2]], identity)
  hits <- tryCatch(
    GenomicRanges::findOverlaps(regions, ranges, ignore.strand = TRUE),
    error = function(e) abort_data("`sets` cannot be compared with `x`: ", conditionMessage(e))
  )
  list(set = S4Vectors::queryHits(hits), column = S4Vectors::subjectHits(hits))
}

check_shared_chromosomes <- function(of_sets, of_features, key) {
  if (!any(key(of_sets) %in% key(of_features))) {
    abort_data(
      "`sets` is on ", listing(of_sets, 3), " and `x` on ", listing(of_features, 3),
      ". Name the chromosomes alike."
    )
  }
}

position_hits <- function(regions, source) {
  if (!has_positions(source$annotation)) {
    abort("Regions in `sets` need the features' positions. Give them as `annotation`.")
  }
  if (regions$count == 0) {
    return(list())
  }
  places <- site_positions(source$annotation, "x")
  of_sets <- as.character(regions$chromosome)
  key <- chromosome_speller(unique(of_sets), levels(places$chromosome))
  check_shared_chromosomes(unique(of_sets), levels(places$chromosome), key)
  of_features <- key(levels(places$chromosome))[places$chromosome]
  features <- split(which(places$known), of_features[places$known])
  pieces <- split(seq_along(of_sets), key(of_sets))
  on_chromosome <- function(columns, rows) {
    columns <- columns[order(places$start[columns])]
    widest <- max(places$end[columns] - places$start[columns])
    before <- findInterval(regions$start[rows] - widest, places$start[columns], left.open = TRUE)
    counts <- pmax(findInterval(regions$end[rows], places$start[columns]) - before, 0)
    hits <- cbind(rep(rows, counts), columns[sequence(counts, before + 1)])
    hits[places$end[hits[, 2]] >= regions$start[hits[, 1]], , drop = FALSE]
  }
  shared <- intersect(names(features), names(pieces))
  hits <- Reduce(rbind, Map(on_chromosome, features[shared], pieces[shared]), matrix(0L, 0, 2))
  set <- regions$set[hits[, 1]]
  kept <- !duplicated(set + as.double(hits[, 2]) * regions$count)
  list(set = set[kept], column = hits[kept, 2])
}

# From the features' positions, or else from names like those of neighbour_sets().
member_spans <- function(members, source) {
  if (has_positions(source$annotation)) {
    places <- site_positions(source$annotation, "x")
    known <- places$known[members$column]
    return(spans_of(lapply(places, `[`, members$column[known]), members$set[known], members$count))
  }
  with_named_positions(NULL, if (all(grepl("-", members$names, fixed = TRUE))) members$names)
}
