# Finds the header among a file's first records, and lines it up with the rows.

# The table as `headings`, a matrix of `cells`, the cells' `lines` and the `header_line`; the row
# `above` the header, if it is as wide, and the number of lines `skipped`; or that it is `headless`.
find_table <- function(records, needs_header = TRUE) {
  check_whole_records(records)
  records <- without_remarks(table_section(records))
  if (max(filled_counts(records), 0) < 2) abort_file("it holds no table of two or more columns.")
  header <- header_position(records)
  if (holds_data(records, header)) {
    if (needs_header) refuse_headless(records$lines[header])
    return(headless_table(records, header))
  }
  body <- keep_records(records, -seq_len(header))
  remark <- startsWith(first_cells(body), "#") & lengths(body$rows) < length(records$rows[[header]])
  body <- keep_records(body, !remark)
  line <- records$lines[header]
  if (length(body$rows) == 0) {
    abort_file("it has a header, on line ", line, ", but no rows below it.")
  }
  headings <- aligned_headings(records$rows[[header]], body, line)
  above <- if (header > 1) records$rows[[header - 1]]
  list(
    headings = headings, cells = cell_matrix(body$rows, length(headings)), lines = body$lines,
    header_line = line, above = if (length(above) >= length(headings)) above,
    skipped = sum(!startsWith(first_cells(records)[seq_len(header - 1)], "#"))
  )
}

report_skipped <- function(table) {
  if (table$skipped > 0) {
    inform(
      "Skipped ", count_of(table$skipped, "line"), " above the table (line ",
      max(table$header_line, if (isTRUE(table$headless)) table$lines[1]), ")."
    )
  }
}

# Remarks may be as wide as the table, as cBioPortal's are. But a header too may start with "#".
without_remarks <- function(records) {
  first <- first_cells(records)
  records <- keep_records(records, !(grepl("^[#!]", first) & filled_counts(records) == 1))
  is_remark <- startsWith(first_cells(records), "#")
  leading <- cumsum(!is_remark & filled_counts(records) > 1) == 0
  leading <- seq_along(leading) <= max(which(leading & is_remark), 0)
  rest <- keep_records(records, !leading)
  heads <- any(leading) && length(rest$rows) > 1 && starts_with_header(rest, sum(leading))
  if (heads) rest else records
}

# A header is all words, unlike the cells below it: numbers, numbered names or recurring labels.
starts_with_header <- function(records, remarks) {
  cells <- cell_matrix(utils::head(records$rows, 200))
  first <- cells[1, ]
  below <- cells[-1, , drop = FALSE]
  # A column may be named after one of its values, as "MSI" is, but not the column of names.
  telling <- if (is_sample_heading(first[1])) cells[, 1, drop = FALSE] else cells
  if (!all(is_word(first) | first == "") || has_recurring_cell(telling)) {
    return(FALSE)
  }
  mostly <- function(holds) colMeans(array(holds, dim(below))) > 0.5
  unlike <- mostly(looks_numeric(below)) | mostly(grepl("[0-9]", below)) & !grepl("[0-9]", first)
  any(unlike & nzchar(first)) || has_usual_heading(first) ||
    remarks > 1 && !is_named_alike(cells) && any(apply(below, 2, anyDuplicated) > 0)
}

has_recurring_cell <- function(cells) {
  any(nzchar(cells[1, ]) & colSums(cells == cells[1, col(cells)]) > 1)
}

# Whether each column's cells below the first row are numbers, as far as they are not missing.
mostly_numbers <- function(cells) {
  below <- cells[-1, , drop = FALSE]
  colSums(array(looks_numeric(below), dim(below))) > colSums(array(is_word(below), dim(below)))
}

# Whether the first row's name is like those below it.
is_named_alike <- function(cells) {
  shapes <- name_shapes(cells[, which.min(mostly_numbers(cells))])
  !all(mostly_numbers(cells)) && any(shapes[-1] == shapes[1], na.rm = TRUE)
}

# Names such as "cg01" and "cg27" have one shape.
name_shapes <- function(names) ifelse(grepl("[0-9]", names), gsub("[0-9]+", "0", names), NA)

# First rows with an empty value are too narrow to have been noticed.
headless_table <- function(records, start) {
  shapes <- name_shapes(first_cells(records))
  while (start > 1 && isTRUE(shapes[start - 1] == shapes[start])) start <- start - 1
  body <- keep_records(records, seq_along(shapes) >= start)
  width <- max(vapply(body$rows, last_filled, 0))
  list(
    headings = character(width), cells = cell_matrix(body$rows, width), lines = body$lines,
    header_line = body$lines[1] - 1, skipped = start - 1, headless = TRUE
  )
}

refuse_headless <- function(line) {
  abort_file("it has no header: line ", line, " holds values. Add the column names.")
}

has_usual_heading <- function(cells) any(is_site_heading(cells) | is_sample_heading(cells))

# Titles are too narrow to be the header. Of the wide rows above the data, one with a usual heading
# is the header, or else the fullest that has distinct words where later rows have numbers.
header_position <- function(records) {
  records <- keep_records(records, utils::head(seq_along(records$rows), 200))
  cells <- cell_matrix(records$rows)
  is_number <- array(looks_numeric(cells), dim(cells))
  later <- seq_len(nrow(cells)) > nrow(cells) / 2
  filled <- filled_counts(records)
  width <- sum(colMeans(cells[later, , drop = FALSE] != "") > 0.5)
  wide <- which(filled >= min(max(width - 1, 2), max(filled)))
  is_note <- grepl(":$|^#[ #]", cells[wide, 1]) & !is_site_heading(cells[wide, 1])
  wide <- utils::head(c(wide[!is_note], wide[1]), 10)
  numeric_columns <- colMeans(is_number[later, , drop = FALSE]) > 0.5
  has_numbers <- rowSums(is_number[wide, numeric_columns, drop = FALSE]) > 0
  above_data <- wide[cumsum(has_numbers) - has_numbers == 0]
  # In a table without numbers, only its width tells a header from a row with "sample" in it.
  fuller <- filled[wide] > filled[wide[1]]
  could_head <- wide[if (any(numeric_columns)) wide %in% above_data | fuller else fuller]
  named <- Filter(function(i) has_usual_heading(cells[i, ]), c(wide[1], could_head))
  worded <- Filter(function(i) is_worded(cells[i, ], numeric_columns), above_data)
  c(named, worded[which.max(filled[worded])], lone_heading(records, wide[1]), wide)[1]
}

# The header of two columns has just one name if it lacks the first. It then stands directly above
# a row whose second cell is a number, or a label that recurs.
lone_heading <- function(records, first_wide) {
  above <- first_wide - 1
  if (above == 0 || usual_width(lengths(records$rows)) != 2) {
    return(NULL)
  }
  seconds <- vapply(records$rows[-seq_len(above)], `[`, "", 2)
  is_data <- looks_numeric(seconds[1]) || seconds[1] %in% seconds[-1]
  is_padded_title <- identical(records$rows[[above]][2], "")
  if (is_data && !is_padded_title && diff(records$lines[above + 0:1]) == 1) above
}

is_worded <- function(cells, numeric_columns) {
  names <- cells[nzchar(cells) & !is_detection_heading(cells)]
  cells <- cells[numeric_columns]
  isTRUE(mean(parse_cells(cells, ".")$is_text & !looks_numeric(cells)) > 0.5) &&
    !anyDuplicated(names)
}

# A row of data must never pass for the header.
holds_data <- function(records, header) {
  cells <- records$rows[[header]]
  numbers <- looks_numeric(cells)
  if (has_usual_heading(cells) || cells[1] == "") {
    return(FALSE)
  }
  like_a_row <- is_like_a_row(records, header)
  if (!any(numbers)) {
    return(like_a_row)
  }
  above <- if (header > 1) filled_counts(records)[header - 1] else 0
  if (above > 1) {
    abort_file(
      "line ", records$lines[header - 1], " has ", above, " fields, but the rows below it have ",
      length(cells), ". Every column needs a heading",
      if (records$separator == ",") ", and decimal commas need quotes or another separator", "."
    )
  }
  like_a_row || any(grepl("[.,]", cells[numbers]))
}

is_like_a_row <- function(records, row) {
  from <- function(start) cell_matrix(utils::head(records$rows[start:length(records$rows)], 200))
  cells <- from(row)
  first <- cells[1, ]
  if (is_named_alike(cells)) {
    numeric <- mostly_numbers(cells)
    !any(is_word(first[-1])) || any(numeric) && !any(is_word(first[numeric])) ||
      has_recurring_cell(cells) || row > 1 && is_named_alike(from(row - 1))
  } else {
    !any(parse_cells(first[-1], ".")$is_text, looks_numeric(first)) && any(nzchar(first[-1]))
  }
}

last_filled <- function(row) max(which(nzchar(row)))

# One heading for each column. R's write.table() leaves out the first.
aligned_headings <- function(headings, body, line) {
  filled <- vapply(body$rows, last_filled, 0)
  short <- usual_width(lengths(body$rows)) == length(headings) + 1 && nzchar(headings[1]) &&
    (!has_usual_heading(headings[1]) || starts_with_row_names(body, length(headings)))
  if (short && max(filled) <= last_filled(headings)) {
    abort_file(
      "the rows have one field more than the header on line ", line, ", and it is empty, so the ",
      "headings could belong to either set of columns. Remove the rows' last separator, or give ",
      "the first column a heading."
    )
  }
  if (short) headings <- c("", headings)
  headings <- headings[seq_len(last_filled(headings))]
  beyond <- match(TRUE, filled > length(headings))
  if (!is.na(beyond)) {
    abort_file(
      "line ", body$lines[beyond], " has ", filled[beyond], " fields, but the table has ",
      length(headings), ". Look for a separator inside a value, or a column without a heading."
    )
  }
  headings
}

# Whether the names that the header starts with come second, after row numbers or a copy of them.
starts_with_row_names <- function(body, width) {
  cells <- cell_matrix(body$rows, width + 1)
  numbered <- all(grepl("^[0-9]+$", cells[, 1])) && !all(looks_numeric(cells[, 2]))
  any(cells[, width + 1] != "") && (numbered || all(cells[, 1] == cells[, 2]))
}
