# The features of hmvd(), however they are stored. A source is a list of
#   values        a matrix of any kind
#   by_row        whether its features are rows, as in a container
#   in_place      whether Rust can read it without a copy
#   subjects, features, sample_names, names    their numbers and names
#   samples, annotation, genome, ranges        what a container or a file knows of them
#   positions                                  the features' places, if known
#   bed, alleles  in place of values, PLINK's files; and the counted and the other allele
#   variant_names in a .raw table, the names without the counted allele
#   genotyped     whether subjects may lack an entry in the tables, as is usual with genotype files

feature_source <- function(x, assay, annotation) {
  source <- stored_features(x, assay)
  if (source$features == 0) abort_data("`x` has no features.")
  own <- list(columns = source$annotation, genome = source$genome)
  known <- site_annotation(annotation, annotated_names(source, annotation), source$features, own)
  source[c("annotation", "genome")] <- list(known$columns, known$genome)
  # Positions that are given outrank a container's own.
  if (!is.null(annotation)) source$ranges <- NULL
  positions <- site_starts(source$annotation)
  if (!all(is.na(positions))) {
    source$positions <- positions
  } else if (source$by_row || !is.null(source$annotation)) {
    inform("`x` has no positions, so its features are taken in the order given.")
  }
  source
}

# A table of annotation may name a .raw file's variants with their alleles, or without.
annotated_names <- function(source, annotation) {
  if (is.null(source$variant_names) || is.null(annotation)) {
    return(source$names)
  }
  given <- suppressMessages(read_annotation(annotation))
  with_alleles <- any(source$names %in% annotation_names(given, source$names)$names)
  if (with_alleles) source$names else source$variant_names
}

stored_features <- function(x, assay) {
  if (is_container(x) || !is.null(assay)) {
    container_source(x, assay)
  } else if (are_paths(x)) {
    plink_source(x)
  } else if (is_s4_kind(if (is.list(x)) x[["genotypes"]] else x, "SnpMatrix")) {
    snp_matrix_source(x)
  } else if (is.data.frame(x) && all(c("PAT", "MAT", "PHENOTYPE") %in% names(x))) {
    plink_raw_source(as.data.frame(x))
  } else {
    matrix_source(x)
  }
}

are_paths <- function(x) is.character(x) && length(x) > 0 && is.null(dim(x)) && !anyNA(x)

container_source <- function(x, assay) {
  sites <- site_source(x, "x", assay)
  list(
    values = sites$values, by_row = TRUE, in_place = FALSE,
    subjects = ncol(sites$values), features = nrow(sites$values),
    sample_names = sites$sample_names, names = sites$site_names, samples = sites$samples,
    annotation = sites$annotation$columns, genome = sites$annotation$genome,
    ranges = if (is_s4_kind(x, "RangedSummarizedExperiment")) SummarizedExperiment::rowRanges(x)
  )
}

# A SnpMatrix, or the list around one that snpStats::read.plink() returns.
snp_matrix_source <- function(x) {
  if (!is.list(x)) x <- list(genotypes = x)
  values <- x[["genotypes"]]
  list(
    values = values, by_row = FALSE, in_place = FALSE, genotyped = TRUE,
    subjects = nrow(values), features = ncol(values),
    sample_names = rownames(values), names = colnames(values), samples = x[["fam"]],
    annotation = if (!is.null(x[["map"]])) as.list(x[["map"]])
  )
}

# The sets of locate_sets(), whose rows are the `columns` of a matrix of genotypes.
set_members <- function(sets, source) {
  annotation <- list(columns = source$annotation)
  members <- locate_sets(
    sets, source$features, source$names, annotation, source$ranges,
    alleles = source$alleles, variant_names = source$variant_names
  )
  c(members[c("names", "sizes", "spans")], list(columns = members$rows))
}

feature_names <- function(source, columns) {
  if (is.null(source$names)) as.character(columns) else source$names[columns]
}

# A matrix with subjects in rows that Rust can read, and the places of `columns` in it.
feature_block <- function(source, columns) {
  values <- source$values
  chromosomes <- source$chromosomes
  if (!source$in_place) {
    wanted <- sort(unique(columns))
    chromosomes <- chromosomes[wanted]
    columns <- match(columns, wanted)
    values <- if (!is.null(source$bed)) {
      read_bed_records(source$bed, wanted, source$subjects)
    } else if (source$by_row) {
      t(read_rows(list(values), wanted))
    } else if (is_s4_kind(values, "SnpMatrix")) {
      if (length(wanted) > 0) methods::as(values[, wanted], "numeric") else numeric()
    } else {
      DelayedArray::extract_array(values, list(NULL, wanted)) + 0
    }
  }
  stored <- if (isS4(values)) {
    list(values = values@x, starts = values@p, rows = values@i)
  } else {
    list(values = values, starts = NULL)
  }
  stored$chromosomes <- as.double(chromosomes)
  c(stored, list(height = source$subjects, columns = as.integer(columns - 1)))
}
