# What a cell of gene names says, and which rows of regions belong to one set.

is_placeholder <- function(labels) {
  is_blank(labels) | labels %in% c(".", "-", "--", "---", "?", "NA", "N/A", "NULL", "NONE", "None")
}

# The sets' names in each of `labels`: every `name`, with the number of its `label`. A comma parts
# single words only, as it also stands in the names of pathways and in "(0,10]".
listed_labels <- function(labels) {
  distinct <- unique(labels)
  cells <- trim_label(distinct)
  word <- " *[[:alnum:].][[:alnum:]._@/-]* *"
  is_list <- grepl(paste0("^", word, "([,;](", word, ")?)+$"), cells, perl = TRUE) &
    !grepl(", [a-z]{6}", cells, perl = TRUE)
  cells[is_list] <- chartr(",", ";", cells[is_list])
  pieces <- strsplit(gsub("///", ";", cells, fixed = TRUE), ";", fixed = TRUE)
  names <- trim_label(unlist(pieces))
  kept <- !is_placeholder(names)
  counts <- tabulate(rep(seq_along(pieces), lengths(pieces))[kept], length(pieces))
  cell <- match(labels, distinct)
  list(
    name = names[kept][sequence(counts[cell], (cumsum(counts) - counts + 1)[cell])],
    label = rep(seq_along(labels), counts[cell])
  )
}

# No human intron, and no human gene, is longer.
longest_intron <- 1.25e6
longest_gene <- 3e6

# Each row's `set`, and the sets' `names`. Rows with one of the `labels` join if they lie as a
# gene's exons do, and have the same of any `ids`. A group, such as a pathway, stays whole.
named_sets <- function(labels, regions, ids, is_group, speller) {
  written <- as.character(regions$chromosome)
  chromosomes <- paste(speller(written))
  if (is_group) {
    spread <- unique(labels[chromosomes != chromosomes[match(labels, labels)]])
    if (length(spread) > 0) {
      inform(names_found(spread, "on several chromosomes"), "Each is tested as one set.")
    }
    return(list(set = match(labels, unique(labels)), names = unique(labels)))
  }
  keys <- paste(labels, chromosomes, ids)
  locus <- loci_of(match(keys, keys), regions, are_kinds = grepl("^CpG:[ _]?[0-9]+$", labels))
  # PLINK's lists have a pseudo-autosomal gene on X, on Y and on XY.
  shared <- which(chromosomes == "X" & !short_chromosomes(written) %in% c("X", "23"))
  twins <- which(chromosomes == "Y" & labels %in% labels[shared])
  locus[twins] <- locus[shared][match(labels[twins], labels[shared])]
  set <- match(locus, unique(locus))
  first <- which(!duplicated(set))
  names <- labels[first]
  repeats <- function(values) values %in% values[duplicated(values)]
  apart <- repeats(keys[first])
  if (any(apart)) warn_of_split_names(unique(names[apart]), "in places far apart")
  elsewhere <- repeats(names) & !names %in% names[apart]
  if (any(elsewhere) && is.null(ids)) {
    warn_of_split_names(unique(names[elsewhere]), "on several chromosomes")
  }
  suffix <- ifelse(
    elsewhere, (ids %or% written)[first], region_names(spans_of(regions, set, length(first)))
  )
  list(set = set, names = make.unique(ifelse(repeats(names), paste0(names, "_", suffix), names)))
}

# Numbers the runs of rows with one `key` that are near each other. Names that say what kind of
# region a row is, as UCSC's islands and chromatin states have, join only rows that overlap. They
# show by making runs too long for a gene, or by being far apart more often than not.
loci_of <- function(key, regions, are_kinds) {
  rows <- order(key, regions$start)
  key <- key[rows]
  start <- regions$start[rows]
  # The furthest end so far among the key's rows. The offset keeps earlier keys out of it.
  offset <- key * (max(regions$end, 0) + 1)
  reached <- cummax(regions$end[rows] + offset) - offset
  gap <- ifelse(duplicated(key), start - c(0, reached)[seq_along(rows)], NA)
  runs <- function(widest) cumsum(is.na(gap) | gap > widest)
  run <- runs(longest_intron)
  span <- reached[!duplicated(run, fromLast = TRUE)] - start[!duplicated(run)]
  far <- sum(gap > longest_intron, na.rm = TRUE)
  all_kinds <- far >= 20 && far > sum(gap > 0, na.rm = TRUE) / 2
  is_kind <- all_kinds | are_kinds[rows] | key %in% key[span[run] > longest_gene]
  runs(ifelse(is_kind, 0, longest_intron))[order(rows)]
}

names_found <- function(names, where) {
  paste0(
    "In `sets`, ", count_of(length(names), "name is", "names are"), " ", where, ": ",
    listing(names, 3), ". "
  )
}

warn_of_split_names <- function(names, where) {
  warn(
    names_found(names, where), "Each gives one set for each place. To test them as one, give the ",
    "column of names the heading \"set\"."
  )
}
