#' Genes, regions and other sets
#'
#' `sets` says which CpGs or variants, here called features, are tested together. A message says how
#' a file was read, and counts the features that the data lack.
#'
#' @section Sets in R:
#' * **A named list** of each set's features, by name or number, as from [neighbour_sets()].
#' * **A label for each feature**, or the name of the annotation's column that holds them. `"A;B"`
#'   and `"A,B"` are in two sets; `NA`, `""` and `"."` are in none.
#' * **A data frame** with the columns `set` and `feature`, or such as `gene` and `SNP`.
#' * **Regions**: a `GRanges`, a `GRangesList`, or a data frame of `chromosome`, `start`, `end` and
#'   perhaps `name` or `gene`. Positions count from 1, and include both ends.
#'
#' @section Files of sets:
#' * **Regions**: BED, GTF, GFF3, PLINK's `glist`, MAGMA's gene locations, or a table with headings.
#' * **Lists of features**: SKAT's SetID, SAIGE's group file, regenie's set list or annotation file,
#'   MAGMA's gene annotation, or `.gmt`. Weights and categories are not used. Variants such as
#'   `1:10:A:C` are also matched by position and alleles.
#'
#' A warning says if it is unclear whether starts count from 0, and that changes a set.
#'
#' @section Regions:
#' Regions must be on the genome build of the data; this cannot be checked. Strands are ignored.
#' Rows with one name make one set if they lie close together, as a gene's exons do. To join them
#' wherever they lie, head the column of names `set`.
#'
#' A container or a PLINK fileset knows its features' positions. For a matrix, give `annotation`: a
#' data frame, a `GRanges`, or the path of Illumina's, Zhou's or Xena's manifest.
#'
#' @examples
#' set.seed(1)
#' genotypes <- matrix(rbinom(300 * 6, 2, 0.3), 300, dimnames = list(NULL, paste0("rs", 1:6)))
#' trait <- 0.3 * genotypes[, 1] + 0.3 * genotypes[, 2] + rnorm(300)
#'
#' places <- data.frame(id = colnames(genotypes), chr = 1, pos = 100 * 1:6)
#' genes <- data.frame(gene = c("ALPHA", "BETA"), chr = 1, start = c(100, 400), end = c(300, 600))
#' hmvd(trait, genotypes, sets = genes, annotation = places)
#' @name tiltmix_sets
NULL

# Turns any way of giving `sets` into rows of the data, for any method.
# There are `n` features, which may have `names`, an `annotation` from site_annotation() and a
# container's `ranges`; genotypes also `alleles` and `variant_names`. Returns the sets' `names` and
# `sizes`, the `rows` of their features, set after set, and their `spans` in the genome if known.
locate_sets <- function(sets, n, names = NULL, annotation = NULL, ranges = NULL, ...) {
  source <- list(features = n, names = names, annotation = annotation$columns, ranges = ranges, ...)
  members <- if (is.null(sets)) {
    list(set = rep(1L, n), column = seq_len(n), count = 1)
  } else if (is_path(sets) && !sets %in% names(source$annotation)) {
    file_members(sets, source)
  } else if (is.data.frame(sets)) {
    table_members(as.data.frame(sets), source)
  } else if (is_ranges(sets)) {
    region_members(sets, source)
  } else if (is.list(sets) || is_s4_kind(sets, "AtomicList")) {
    listed_members(as.list(sets), source)
  } else {
    labelled_members(sets, source)
  }
  if (members$count == 0) abort("`sets` holds no set.")
  # A stable sort, so that features without positions stay in the order given.
  rank <- genome_rank(source$annotation)[members$column] %or% seq_along(members$set)
  list(
    names = members$names,
    sizes = tabulate(members$set, members$count),
    rows = members$column[order(members$set, rank, method = "radix")],
    spans = if (!is.null(sets)) members$spans %or% member_spans(members, source)
  )
}

# NULL without positions. A single gene's features need no chromosome.
genome_rank <- function(annotation) {
  starts <- site_starts(annotation)
  if (all(is.na(starts))) {
    return(NULL)
  }
  heading <- position_columns(annotation)[["chromosome"]]
  chromosome <- if (is.na(heading)) integer(length(starts)) else annotation[[heading]]
  if (!is.numeric(chromosome) && !is.factor(chromosome)) chromosome <- as.character(chromosome)
  order(order(chromosome, starts, method = "radix"))
}

file_members <- function(path, source) {
  features_among <- function(cells) {
    cells <- unique(cells)
    cells[!is.na(do.call(pmin, c(find_features(cells, source), na.rm = TRUE)))]
  }
  sets <- read_sets(path, list(among = features_among, chromosomes = feature_chromosomes(source)))
  if (is.null(sets$regions)) {
    paired_members(sets$members, source)
  } else {
    region_members(sets$regions, source, sets$other_starts)
  }
}

table_members <- function(table, source) {
  pairs <- member_table(table)
  if (is.null(pairs)) region_members(table, source) else paired_members(pairs, source)
}

# `pairs` has a `set` and a `feature` in each row.
paired_members <- function(pairs, source) {
  pairs <- lapply(pairs, as_names)
  given <- !pairs$feature %in% c(NA, "")
  listed <- listed_labels(pairs$set[given])
  names <- unique(listed$name)
  members <- named_members(match(listed$name, names), pairs$feature[given][listed$label], source)
  once <- !duplicated(members$set + as.double(members$column) * length(names))
  c(lapply(members, `[`, once), list(count = length(names), names = names))
}

listed_members <- function(sets, source) {
  by_name <- vapply(sets, function(set) is.character(set) || is.factor(set), NA)
  by_number <- vapply(sets, is.numeric, NA)
  wrong <- which(!by_name & !by_number & lengths(sets) > 0)
  if (length(wrong) > 0) {
    abort(
      "Each of `sets` must hold names or numbers of features, but set ", wrong[1], " is ",
      describe(sets[[wrong[1]]]), "."
    )
  }
  set <- rep(seq_along(sets), lengths(sets))
  names_given <- unlist(lapply(sets[by_name], as.character), use.names = FALSE)
  named <- named_members(set[by_name[set]], names_given, source)
  numbers <- numbered_features(unlist(sets[by_number], use.names = FALSE), source)
  list(
    set = c(named$set, set[by_number[set]]), column = c(named$column, numbers),
    count = length(sets), names = names(sets)
  )
}

# The `set` and the `column` of each of `wanted` that the data have.
named_members <- function(set, wanted, source) {
  found <- find_features(wanted, source)
  named <- !is.na(found$by_name)
  placed <- !is.na(found$by_place)
  if (!all(named | placed)) {
    report_absent(unique(wanted[!named & !placed]), any(named | placed), source$names)
  }
  if (any(placed)) {
    first <- which(placed)[1]
    inform(
      "Matched ", count_of(length(unique(wanted[placed])), "feature"), " of `sets` by position ",
      "and any alleles, such as ", listing(wanted[first]), " to ",
      listing(source$names[found$by_place[first]] %or% found$by_place[first]), "."
    )
  }
  members <- list(set = set[named], column = found$by_name[named])
  if (any(named) && anyDuplicated(source$variant_names %or% source$names)) {
    members <- with_namesakes(members, source)
  }
  Map(c, members, list(set[placed], found$by_place[placed]))
}

report_absent <- function(absent, any_found, names) {
  if (!any_found) {
    abort_data(
      "`sets` names only features that are not in `x`: ", listing(absent), ". ",
      if (is.null(names)) "Name the features of `x`, or give their numbers." else
        paste0("Those of `x` are ", listing(names, 3), ".")
    )
  }
  inform(
    "Dropped ", count_of(length(absent), "feature"), " of `sets` that `x` does not have: ",
    listing(absent, 3), "."
  )
}

# Replicate probes and the alleles of one variant share a name and a place, and all belong to a set.
with_namesakes <- function(members, source) {
  names <- source$variant_names %or% source$names
  first <- match(names, names)
  copies <- which(first != seq_along(first) & first %in% members$column)
  together <- logical(length(copies))
  if (has_positions(source$annotation)) {
    places <- site_positions(source$annotation, "x")[c("chromosome", "start")]
    together <- Reduce(`&`, lapply(places, function(part) part[copies] == part[first[copies]]))
  }
  ambiguous <- unique(names[copies[!together %in% TRUE]])
  if (length(ambiguous) > 0) {
    abort_data("`sets` names ", listing(ambiguous), ", which `x` has more than once. Give numbers.")
  }
  counts <- tabulate(first, length(first))
  columns <- sequence(counts[members$column], (cumsum(counts) - counts + 1)[members$column])
  list(set = rep(members$set, counts[members$column]), column = order(first)[columns])
}

numbered_features <- function(wanted, source) {
  wanted <- as.double(wanted)
  wrong <- is.na(wanted) | wanted < 1 | wanted > source$features | wanted != round(wanted)
  if (any(wrong)) {
    abort(
      "`sets` must number features from 1 to ", format_count(source$features), ", not ",
      listing(unique(wanted[wrong])), "."
    )
  }
  as.integer(wanted)
}

labelled_members <- function(sets, source) {
  listed <- listed_labels(as.character(feature_labels(sets, source)))
  names <- unique(listed$name)
  set <- match(listed$name, names)
  # Array annotations list a gene once for each of its transcripts.
  kept <- !duplicated(set + as.double(listed$label) * length(names))
  list(set = set[kept], column = listed$label[kept], count = length(names), names = names)
}

feature_labels <- function(sets, source) {
  could_be_heading <- source$features > 1 || !is.null(source$annotation)
  if (is.character(sets) && length(sets) == 1 && could_be_heading) {
    return(annotation_labels(sets, source$annotation))
  }
  if (!is.atomic(sets) || is_tabular(sets) || length(sets) != source$features) {
    abort(
      "`sets` must be a list, or one label for each of the ", count_of(source$features, "feature"),
      ", not ", describe(sets), "."
    )
  }
  align_labels(sets, source$names)
}

align_labels <- function(labels, feature_names) {
  if (is.null(feature_names) || is.null(names(labels)) || identical(names(labels), feature_names)) {
    return(labels)
  }
  positions <- match(feature_names, names(labels))
  if (anyNA(positions) || anyDuplicated(positions)) {
    abort_data("The names of `sets` are not those of the features of `x`. Each needs one label.")
  }
  labels[positions]
}

annotation_labels <- function(heading, annotation) {
  if (!heading %in% names(annotation)) {
    abort(
      "`sets` names ", listing(heading), ", which is no file and is not in the row data of `x`.",
      if (length(annotation) > 0) paste0(" Its columns are ", listing(names(annotation), 10), ".")
    )
  }
  labels <- annotation[[heading]]
  if (!is.list(labels)) {
    return(labels)
  }
  vapply(labels, function(several) paste(several[!is.na(several)], collapse = ";"), "")
}
