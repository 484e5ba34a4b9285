# Tables with several columns of reads for each sample, such as edgeR's "s1-Me" and "s1-Un".

# The words that head each kind of column. A lone C, T or N more often means a kind of tissue.
read_column_words <- c(
  methylated = "me|m|mc|meth|methylated|num_?cs|n_?meth|n_?mod",
  unmethylated = "un|u|um|unmeth|unmethylated|num_?ts|n_?unmeth|n_?canonical",
  coverage = "cov|coverage|total|depth"
)

# Each column's `role` and `sample`, which are NA unless its heading has one of those words.
read_column_roles <- function(headings) {
  role <- sample <- rep(NA_character_, length(headings))
  counts <- "(?:[ ._-]?(?:reads|counts?))?"
  for (kind in names(read_column_words)) {
    word <- paste0("(?:", read_column_words[[kind]], ")", counts)
    for (pattern in paste0("(?i)^", c(
      paste0("(.+?)(?:[ ._:-]+|(?<=[0-9]))", word), paste0(word, "(?:[ ._:-]+|(?=[0-9]))(.+)")
    ), "$")) {
      fits <- is.na(role) & grepl(pattern, headings, perl = TRUE)
      role[fits] <- kind
      sample[fits] <- sub(pattern, "\\1", headings[fits], perl = TRUE)
    }
  }
  list(role = role, sample = sample)
}

# The columns of each role, in a matrix with a row for each sample. NULL unless most of the columns
# come in such sets.
read_pair_columns <- function(headings) {
  if (length(headings) < 2 || !all(validEnc(headings))) {
    return(NULL)
  }
  found <- read_column_roles(headings)
  paired <- which(found$sample %in% found$sample[duplicated(found$sample, incomparables = NA)])
  roles <- unique(found$role[paired])
  if (length(paired) > length(headings) / 2 && length(roles) > 1) {
    sample <- found$sample[paired]
    only <- function(columns) if (length(columns) == 1) columns else NA_integer_
    tapply(paired, list(factor(sample, unique(sample)), found$role[paired]), only)
  }
}

# The site_source() of the methylated reads, with their `coverage`. NULL if `x` has no such pairs.
column_pair_reads <- function(x, name, assay) {
  headings <- if (is_container(x)) container_dimnames(x)[[2]] else if (is_tabular(x)) colnames(x)
  if (!is.null(read_pair_columns(headings))) {
    source <- suppressMessages(site_source(x, name, assay))
    pairs <- read_pair_columns(source$sample_names)
    if (!is.null(pairs) && holds_reads(source, pairs, name)) reads_from_pairs(source, pairs, name)
  }
}

# Levels, or genotypes, under such names are those of samples.
holds_reads <- function(source, pairs, name) {
  seen <- glimpse_assay(source$values)
  are_reads <- any(seen > 2, na.rm = TRUE) && are_counts(seen)
  is_incomplete <- anyNA(pairs) || length(pairs) < ncol(source$values)
  if (are_intensities(seen) || are_reads && is_incomplete) {
    refuse_read_pairs(source$sample_names, pairs, name, are_intensities(seen))
  }
  are_reads
}

reads_from_pairs <- function(source, pairs, name) {
  first <- paste(vapply(source$sample_names[pairs[1, ]], listing, ""), "as", colnames(pairs))
  inform(
    "Took the columns of `", name, "` as the read counts of ", count_of(nrow(pairs), "sample"),
    ": ", toString(first), ", and so on. If each column is a sample, give `coverage = FALSE`."
  )
  part <- function(role) {
    if (role %in% colnames(pairs)) {
      `colnames<-`(source$values[, pairs[, role], drop = FALSE], rownames(pairs))
    }
  }
  methylated <- part("methylated") %or% (part("coverage") - part("unmethylated"))
  coverage <- part("coverage") %or% (methylated + part("unmethylated"))
  source$samples <- if (!is.null(source$samples)) source$samples[pairs[, 1], , drop = FALSE]
  source[c("values", "sample_names", "read_pairs")] <- list(methylated, rownames(pairs), pairs)
  list(source = source, coverage = coverage)
}

refuse_read_pairs <- function(headings, pairs, name, are_signals) {
  odd <- setdiff(seq_along(headings), pairs[stats::complete.cases(pairs), ])
  abort_data(
    "The columns of `", name, "`, such as ", listing(headings[stats::na.omit(pairs[1, ])]),
    ", seem to hold methylated and unmethylated ",
    if (are_signals) {
      "signals. Convert an array's intensities to beta values first. For deep read counts, "
    } else {
      paste0("reads, but some have no partner: ", listing(headings[odd], 3), ". Drop those, or ")
    },
    "give the methylated reads as `", name, "` and all reads as `coverage`. If each column is a ",
    "sample, give `coverage = FALSE`."
  )
}

# A vector, or a table without ids, may have an entry for each column instead of each sample.
once_for_each_pair <- function(given, pairs, name) {
  if (NROW(given) != length(pairs) || !is.null(names(given)) && !is_tabular(given)) {
    return(given)
  }
  part <- function(k) {
    if (is_tabular(given)) given[pairs[, k], , drop = FALSE] else given[pairs[, k]]
  }
  same <- function(k) identical(paste(unlist(part(k))), paste(unlist(part(1))))
  if (all(vapply(seq_len(ncol(pairs)), same, NA))) {
    return(part(1))
  }
  if (is_tabular(given)) {
    return(given)
  }
  abort_data(
    "`", name, "` differs between the columns of one sample's reads. Give one entry for each of ",
    "the ", count_of(nrow(pairs), "sample"), "."
  )
}
