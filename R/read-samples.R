#' @rdname read_betas
#' @export
read_samples <- function(file, ..., decimal = NULL, encoding = NULL, na = NULL) {
  check_dots(...)
  check_given(file)
  source <- table_source(file, encoding)
  check_decimal(decimal)
  na <- check_na(na)
  naming_file(source, sample_sheet(first_records(source), source, decimal, na))
}

sample_sheet <- function(records, source, decimal = NULL, na = check_na(NULL)) {
  table <- if (is_series_matrix(records)) series_samples(records) else sheet_table(records, source)
  check_decoded(table$headings, table$header_line, source)
  sample_frame(table, decimal, na)
}

sheet_table <- function(records, source, most_cells = 5e6) {
  if (!records$complete) records <- read_records(source, records$separator, most_cells, most_cells)
  if (!records$complete) {
    refuse_size(most_cells, " for a sample sheet. For a table of values use `read_betas()`")
  }
  check_width(lengths(records$rows))
  if (records$recoded) report_recoding(source)
  table <- find_table(records)
  report_skipped(table)
  check_decoded(table$cells, table$lines, source)
  table
}

# GEO describes the samples in lines such as `!Sample_title`, with a cell for each sample.
series_samples <- function(records) {
  marks <- first_cells(records)
  if (records$complete && "!Series_title" %in% marks && startsWith(marks[length(marks)], "!S")) {
    warn("The series-matrix file ends before its table. It may be cut short, and lack some fields.")
  }
  records <- keep_records(records, startsWith(first_cells(records), "!Sample_"))
  fields <- sub("^!Sample_", "", first_cells(records))
  accessions <- match("geo_accession", fields)
  cells <- t(cell_matrix(records$rows, last_filled(records$rows[[accessions]])))[-1, , drop = FALSE]
  colnames(cells) <- fields
  described <- startsWith(fields, "characteristics")
  # The rest is about protocols and people, and is the same for all samples.
  varies <- apply(cells, 2, function(column) any(column != column[1]))
  kept <- !described & (varies | grepl("^(title|source_name|platform_id)", fields))
  cells <- cbind(
    cells[, union(accessions, which(kept)), drop = FALSE],
    series_characteristics(cells[, described, drop = FALSE])
  )
  line <- records$lines[accessions]
  list(
    headings = make.unique(colnames(cells)), cells = unname(cells), header_line = line,
    lines = rep(line, nrow(cells))
  )
}

# Cells read "key: value". One line can hold different keys, where some samples lack one.
series_characteristics <- function(cells) {
  keyed <- grepl(":", cells, fixed = TRUE)
  keys <- ifelse(keyed, trimws(sub(":.*", "", cells)), colnames(cells)[col(cells)])
  values <- trimws(sub("^[^:]*:", "", cells))
  given <- nzchar(cells)
  spread <- tapply(
    values[given],
    list(factor(row(cells)[given], seq_len(nrow(cells))), factor(keys[given], unique(keys[given]))),
    paste, collapse = "; ", default = ""
  )
  if (any(given)) spread
}

sample_frame <- function(table, decimal, na) {
  table <- without_filler(table)
  named <- is_sample_heading(table$headings) | table$headings == "geo_accession"
  if (!any(named)) named <- seq_along(named) == 1 & names_rows(table)
  rows <- sample_rows(table, which.max(named))
  cells <- table$cells[rows, , drop = FALSE]
  lines <- table$lines[rows]
  coded <- cells %in% na$words | cell_values(cells) %in% na$numbers | is_registry_gap(cells)
  cells[coded & !named[col(cells)]] <- ""
  for (j in seq_along(named)) warn_if_rounded(cells[, j], table$headings[j])
  if (is.null(decimal)) {
    numeric <- array(looks_numeric(cells) | !parse_cells(cells, ".")$is_text, dim(cells))
    decimal <- guess_decimal(cells[, !named & colSums(!numeric) == 0, drop = FALSE], lines)
  }
  columns <- lapply(seq_along(named), function(j) {
    if (named[j]) replace(cells[, j], cells[, j] == "", NA) else
      convert_column(cells[, j], table$headings[j], lines, decimal)
  })
  frame <- add_basename(list2DF(stats::setNames(columns, table$headings), nrow(cells)))
  rownames(frame) <- Find(function(ids) !anyNA(ids) && !anyDuplicated(ids), columns[named])
  frame
}

# All rows but a first one of units and a last one of totals.
sample_rows <- function(table, name_column) {
  is_number <- array(looks_numeric(table$cells), dim(table$cells))
  numeric_below <- colMeans(is_number[-1, , drop = FALSE]) > 0.5
  has_units <- grepl("^(units?)?$", table$cells[1, name_column], ignore.case = TRUE) &&
    !any(is_number[1, ]) && isTRUE(any(numeric_below))
  if (has_units) inform("Left out line ", table$lines[1], ", which has no sample name or numbers.")
  last <- nrow(table$cells)
  # Below a header that starts with "#", QIIME says what each column holds.
  remarks <- if (startsWith(table$headings[1], "#")) grep("^#[[:alpha:]]", table$cells[, 1])
  rows <- setdiff(seq_len(last), if (length(remarks) < last / 2) remarks)
  setdiff(rows, c(if (has_units) 1, if (ends_in_summary(table$cells[, name_column])) last))
}

# Whether the first column, although not headed as such, holds the samples' names.
names_rows <- function(table) {
  first <- table$cells[, 1]
  is_site_heading(table$headings[1]) || !anyDuplicated(first) && !all(looks_numeric(first))
}

# Drops empty columns without a heading and row numbers, and gives all others distinct headings.
without_filler <- function(table) {
  headings <- table$headings
  unused <- is_filler(table)
  if (!any(is_sample_heading(headings)) && any(table$cells[, 1] != "")) {
    # Row numbers could be all that names the samples.
    unused[1] <- FALSE
    if (headings[1] == "") headings[1] <- "sample"
  }
  headings[headings == ""] <- paste0("column_", which(headings == ""))
  headings <- headings[!unused]
  repeated <- unique(headings[duplicated(headings)])
  if (length(repeated) > 0) warn("Some headings repeat, and get suffixes: ", listing(repeated), ".")
  table$headings <- make.unique(headings)
  table$cells <- table$cells[, !unused, drop = FALSE]
  table
}

convert_column <- function(cells, heading, lines, decimal) {
  parsed <- parse_cells(cells, decimal)
  numbers <- !is.na(parsed$value)
  # A chip's barcode is a label: as a covariate it must not be fitted as a slope.
  is_code <- any(grepl("^0[0-9]+$", cells)) || all(grepl("^[0-9]{10,}([.,]0+)?$", cells[numbers]))
  if (any(parsed$is_text) || is_code) {
    warn_if_nearly_numbers(cells, parsed, heading, lines)
    return(convert_labels(cells))
  }
  warn_of_codes(parsed$value, heading, lines)
  whole <- all(grepl("^[-+]?[0-9]{1,9}$", cells[numbers]))
  if (whole) as.integer(parsed$value) else parsed$value
}

warn_of_codes <- function(values, heading, lines) {
  coded <- is_missing_code(values) %in% TRUE
  rest <- stats::na.omit(values[!coded])
  stray <- which(coded & abs(values) > 5 * max(abs(rest), 1) | coded & values < -1 & all(rest >= 0))
  if (length(stray) > 0 && length(rest) > 0) {
    warn(
      "The column ", listing(heading), " has ", values[stray[1]], " on line ", lines[stray[1]],
      ". If that stands for a missing value, name it in `na`."
    )
  }
}

# A spreadsheet shows 203953120045 as 2.03953E+11, and saves it so, or later as 203953000000.
warn_if_rounded <- function(cells, heading) {
  shortened <- grepl("^[1-9]([.,][0-9]{1,6})?[eE][+]?0*(9|1[0-5])$", cells)
  padded <- grepl("^[1-9][0-9]{5,9}0{4}$", cells)
  rounded <- shortened | padded & sum(padded) > sum(nzchar(cells)) / 2
  if (!any(rounded)) {
    return(invisible())
  }
  values <- stats::na.omit(cell_values(cells))
  # Measurements in this notation have fewer digits.
  long <- any(signif(values, 3) != values) || grepl("sentrix|chip|slide|barcode", tolower(heading))
  if (long && all(values >= 1e9)) {
    warn(
      "A spreadsheet has rounded the barcodes in ", listing(heading), ", as in ",
      cells[rounded][1], ", so they can no longer be told apart. Export that column as text."
    )
  }
}

convert_labels <- function(cells) {
  cells[toupper(cells) %in% c("", "NA", "N/A", "#N/A", "<NA>", "NAN", "NULL")] <- NA
  if (all(toupper(cells) %in% c("TRUE", "FALSE", NA))) {
    return(toupper(cells) == "TRUE")
  }
  sub("^([0-9]{10,})[.,]0+$", "\\1", cells)
}

warn_if_nearly_numbers <- function(cells, parsed, heading, lines) {
  first <- match(TRUE, parsed$is_text)
  numeric <- !is.na(parsed$value) | grepl("^[-(]?[0-9][0-9., \u00a0]*[-)%]?$", cells)
  if (!is.na(first) && sum(numeric) > sum(parsed$is_text & !numeric)) {
    warn(
      "The column ", listing(heading), " is kept as text, as ", listing(cells[first]), " on line ",
      lines[first], " is not a plain number."
    )
  }
}

add_basename <- function(frame) {
  column <- function(pattern) grep(pattern, names(frame), ignore.case = TRUE)[1]
  parts <- c(column("^sentrix[ ._]?(id|barcode)"), column("^sentrix[ ._]?position"))
  if (anyNA(parts) || "Basename" %in% names(frame)) {
    return(frame)
  }
  chip <- frame[[parts[1]]]
  # Barcodes that came as numbers have been rounded.
  if (!is.double(chip)) {
    complete <- stats::complete.cases(frame[parts])
    frame[["Basename"]] <- ifelse(complete, paste0(chip, "_", frame[[parts[2]]]), NA)
  }
  frame
}
