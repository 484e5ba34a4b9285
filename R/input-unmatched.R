# A table in which no column holds the samples' names is taken in the order of the samples, unless
# something in it speaks against that.

check_nothing_to_match <- function(table, sample_names, name) {
  is_whole <- function(values) !is.numeric(values) || all(values %% 1 == 0, na.rm = TRUE)
  columns <- Filter(is_whole, Filter(can_name, as.list(table)))
  if (are_default_names(sample_names) || length(columns) == 0) {
    return(invisible())
  }
  samples <- name_words(sample_names)
  in_order <- vapply(columns, is_part_of_each, NA, samples)
  if (any(in_order & !vapply(columns, anyDuplicated, 0L))) {
    return(invisible())
  }
  numbers <- sub("^.*?0*([0-9]+)[^0-9]*$", "\\1", sample_names, perl = TRUE, useBytes = TRUE)
  out_of_order <- !in_order & vapply(columns, function(values) {
    holds_numbers(values, numbers) || !is.numeric(values) && begin_most(values, samples)
  }, NA)
  are_ids <- unlist(Map(could_be_ids, columns, names(columns)))
  suspect <- order(!out_of_order, !are_ids, !is_identifier_heading(names(columns)))[1]
  if (out_of_order[suspect] || are_ids[suspect]) {
    refuse_unmatched(as_names(columns[[suspect]]), names(columns)[suspect], sample_names, name)
  }
}

# R calls unnamed columns V1, V2 or X1, X2, and unnamed rows 1, 2.
are_default_names <- function(names) counts_up(sub("^[VX]", "", names, useBytes = TRUE))

# Whether each of `values` is part of the name at its position, or the reverse, with no number cut.
is_part_of_each <- function(values, sample_words) {
  is_part <- function(part, whole) {
    start <- if (grepl("^[0-9]", part)) "(?<![0-9])0*" else "(?<!\\p{L})"
    !is.na(part) && grepl(paste0(start, "\\Q", part, "\\E"), whole, perl = TRUE)
  }
  agree <- function(rows) {
    words <- name_words(as_names(values[rows]))
    differ <- function(k) !is_part(words[k], sample_words[k]) && !is_part(sample_words[k], words[k])
    is.na(Position(differ, rows))
  }
  length(values) == length(sample_words) && agree(1) && agree(seq_along(values))
}

# Nearly every row has a value of its own, which is no measurement and no date.
could_be_ids <- function(values, heading) {
  numbering <- "(^e?|[^A-Za-z])(?i:id|no|nr|number|code)$|[a-z](ID|Id|No|Number|Code)$"
  headed <- is_identifier_heading(heading) || grepl(numbering, heading, perl = TRUE)
  if (is.numeric(values) && !headed) {
    return(FALSE)
  }
  labels <- as_names(values[!is_blank(values)])
  is_quantity <- looks_numeric(labels) & !grepl("^[0-9]{3,}$", labels) |
    grepl("^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2}", labels)
  length(labels) > length(values) / 2 && length(unique(labels)) >= 0.9 * length(labels) &&
    (headed || mean(is_quantity) < 0.5)
}

# As patients begin the names of their several samples.
begin_most <- function(labels, sample_words) {
  starts <- prefixes_among(sample_words, name_words(as_names(unique(labels))))
  length(unique(starts$name)) > length(sample_words) / 2 && length(unique(starts$prefix)) > 1
}

# As 101 and 102 are the `numbers` in "S101" and "S102". An order of runs, 1 to n, shows nothing.
holds_numbers <- function(values, numbers) {
  distinct <- unique(values)
  length(distinct) >= length(numbers) && !anyDuplicated(numbers) && !is_numbering(numbers) &&
    all(numbers %in% trim_label(as_names(distinct)))
}

refuse_unmatched <- function(ids, heading, sample_names, name) {
  abort_data(
    "The sample names of `", name, "` do not match those of the data. Its column ",
    listing(heading), " has ", listing(ids, 3), ", and the data have ", listing(sample_names, 3),
    ". Give `", name, "` a column \"sample\" with each row's name in the data. Only if you are ",
    "sure of the order, copy the names, as in `sheet$sample <- colnames(x)` for samples in columns."
  )
}
