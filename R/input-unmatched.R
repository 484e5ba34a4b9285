# A table in which no column holds the samples' names is taken in the order of the samples, unless
# something in it speaks against that.

check_nothing_to_match <- function(table, sample_names, name) {
  if (are_default_names(sample_names)) {
    return(invisible())
  }
  columns <- lapply(Filter(can_name, table), function(values) trim_label(as_names(values)))
  samples <- name_words(sample_names)
  agrees <- lapply(columns, function(ids) {
    if (length(ids) == length(samples)) share_words(name_words(ids), samples) else FALSE
  })
  confirms <- vapply(agrees, all, NA) & !vapply(columns, anyDuplicated, 0L)
  if (any(confirms)) {
    return(invisible())
  }
  are_ids <- unlist(Map(could_be_ids, Filter(can_name, table), names(columns)))
  is_text <- !vapply(Filter(can_name, table), is.numeric, NA)
  contradicts <- is_text & !vapply(agrees, all, NA) & vapply(columns, begin_most, NA, samples)
  renumbered <- vapply(columns, are_numbers_in, NA, sample_names)
  headings <- names(columns)
  suspect <- order(!(contradicts | renumbered), !are_ids, !is_identifier_heading(headings))[1]
  if (isTRUE((contradicts | renumbered | are_ids)[suspect])) {
    refuse_unmatched(columns[[suspect]], headings[suspect], sample_names, name)
  }
}

# R calls unnamed columns V1, V2 or X1, X2, and unnamed rows 1, 2.
are_default_names <- function(names) counts_up(sub("^[VX]", "", names, useBytes = TRUE))

# Whether one of each pair of name_words() is part of the other, and cuts no number in two.
share_words <- function(first, second) {
  is_part <- function(part, whole) {
    start <- if (grepl("^[0-9]", part)) "(?<![0-9])0*" else "(?<!\\p{L})"
    grepl(paste0(start, "\\Q", part, "\\E"), whole, perl = TRUE)
  }
  agree <- logical(length(first))
  for (k in seq_along(first)) {
    agree[k] <- !is.na(first[k]) && !is.na(second[k]) &&
      (is_part(first[k], second[k]) || is_part(second[k], first[k]))
    if (!agree[k]) break
  }
  agree
}

# Nearly every row has a value of its own, which is no measurement and no date.
could_be_ids <- function(values, heading) {
  is_numeric <- is.numeric(values)
  labels <- as_names(values)
  labels <- labels[!is_blank(labels)]
  if (length(labels) <= length(values) / 2 || length(unique(labels)) < 0.9 * length(labels)) {
    return(FALSE)
  }
  whole <- !is_numeric || all(values == round(values), na.rm = TRUE)
  is_quantity <- looks_numeric(labels) & !grepl("^[0-9]{3,}$", labels) |
    grepl("^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2}", labels)
  whole && is_identifier_heading(heading) || !is_numeric && mean(is_quantity) < 0.5
}

# As patients begin the names of their several samples.
begin_most <- function(labels, sample_words) {
  starts <- prefixes_among(sample_words, name_words(unique(labels)))
  length(unique(starts$name)) > length(sample_words) / 2 && length(unique(starts$prefix)) > 1
}

# As 101, 102 are the numbers in "S101", "S102". An order of runs, 1 to n, shows nothing.
are_numbers_in <- function(labels, sample_names) {
  numbers <- sub("^.*?0*([0-9]+)[^0-9]*$", "\\1", sample_names, perl = TRUE, useBytes = TRUE)
  !anyDuplicated(numbers) && all(numbers %in% labels) && !is_numbering(numbers)
}

refuse_unmatched <- function(ids, heading, sample_names, name) {
  abort_data(
    "The sample names of `", name, "` do not match those of the data. Its column ",
    listing(heading), " has ", listing(ids, 3), ", and the data have ", listing(sample_names, 3),
    ". Give `", name, "` a column \"sample\" with each row's name in the data. Only if you are ",
    "sure of the order, copy the names, as in `sheet$sample <- colnames(x)` for samples in columns."
  )
}
