# Opens a delimited file and finds the table in it: its separator, its header and its decimal mark.
#
# Records are the file's rows that are not empty: `rows`, a list of their cells, and their `lines`.

table_source <- function(file, encoding) {
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    abort("`file` must be the path of one file, not ", describe(file), ".")
  }
  if (!file.exists(file)) abort("`file` is ", listing(file), ", which does not exist.")
  if (!is.null(encoding) && !(is.character(encoding) && length(encoding) == 1)) {
    abort("`encoding` must be a name such as \"windows-1252\", not ", describe(encoding), ".")
  }
  list(file = file, path = charToRaw(enc2native(path.expand(file))), encoding = encoding)
}

# The reader's errors are worded to follow this start.
naming_file <- function(source, code) {
  tryCatch(code, tiltmix_error = function(e) {
    abort("Cannot read `file`, ", listing(source$file), ": ", conditionMessage(e))
  })
}

read_records <- function(source, separator, most = 100) {
  request <- c(source, separator = separator, most = most)
  read <- core_value(.Call(wrap__table_records, request))
  rows <- unname(split(read$cells, rep(seq_along(read$widths), read$widths)))
  list(
    rows = rows, lines = read$lines, separator = separator, complete = read$complete,
    unclosed = if (read$unclosed) max(read$lines)
  )
}

keep_records <- function(records, keep) {
  records[c("rows", "lines")] <- list(records$rows[keep], records$lines[keep])
  records
}

first_cells <- function(records) vapply(records$rows, `[`, "", 1)

filled_counts <- function(records) vapply(records$rows, function(row) sum(nzchar(row)), 0)

# A character matrix, in which short rows end in empty cells.
cell_matrix <- function(rows, width = max(lengths(rows))) {
  padded <- lapply(rows, function(row) c(row, character(width))[seq_len(width)])
  matrix(as.character(unlist(padded)), length(rows), width, byrow = TRUE)
}

# The first records, under the separator that cuts most of them alike.
first_records <- function(source) {
  trials <- lapply(c("\t", ";", "|", ",", " "), read_records, source = source)
  if (length(trials[[1]]$rows) == 0) abort("it is empty.")
  series <- Find(is_series_matrix, trials)
  if (!is.null(series)) {
    return(series)
  }
  widths <- lapply(trials, function(records) lengths(table_section(records)$rows))
  cut <- vapply(widths, function(width) sum(width > 1), 0)
  alike <- vapply(widths, function(width) sum(width > 1 & (usual_width(width) - width) %in% 0:1), 0)
  # Labels and titles hold spaces too, so those separate only where nothing else does.
  if (max(cut[-5]) >= cut[5] / 2) alike[5] <- 0
  if (max(alike) == 0) {
    abort("it holds no table with tabs, commas, semicolons or spaces between two or more columns.")
  }
  trials[[which.max(alike)]]
}

# The most common width above 1; the widest of equally common ones.
usual_width <- function(widths) {
  counts <- tabulate(widths[widths > 1], max(widths, 1))
  max(which(counts == max(counts)))
}

is_series_matrix <- function(records) {
  any(first_cells(records) == "!Sample_geo_accession" & filled_counts(records) > 1)
}

# Leaves out what a format marks as no part of the table.
table_section <- function(records) {
  first <- first_cells(records)
  start <- match(TRUE, grepl("^\\[(data|sample methylation profile)\\]", first, ignore.case = TRUE))
  if (!is.na(start)) {
    section <- cumsum(grepl("^\\[.*\\]$", first) & filled_counts(records) == 1)
    return(keep_records(records, section == section[start] & seq_along(first) > start))
  }
  marks <- "^(!(series|sample|platform)_|sep=|```)"
  keep_records(records, !grepl(marks, first, ignore.case = TRUE))
}

# The table as `headings`, a matrix of `cells`, the cells' `lines` and the `header_line`.
find_table <- function(records) {
  if (!is.null(records$unclosed)) {
    abort("line ", records$unclosed, " opens a quote that is never closed.")
  }
  records <- table_section(records)
  lone_remark <- grepl("^[#!]", first_cells(records)) & filled_counts(records) == 1
  records <- keep_records(records, !lone_remark)
  if (max(filled_counts(records), 0) < 2) abort("it holds no table of two or more columns.")
  header <- header_position(records)
  check_header_line(records, header)
  body <- keep_records(records, -seq_len(header))
  remark <- startsWith(first_cells(body), "#") & lengths(body$rows) < length(records$rows[[header]])
  body <- keep_records(body, !remark)
  line <- records$lines[header]
  if (length(body$rows) == 0) abort("it has a header, on line ", line, ", but no rows below it.")
  headings <- aligned_headings(records$rows[[header]], body, line)
  titles <- sum(!startsWith(first_cells(records)[seq_len(header - 1)], "#"))
  if (titles > 0) {
    inform("Skipped ", count_of(titles, "line"), " above the header (line ", line, ").")
  }
  cells <- cell_matrix(body$rows, length(headings))
  list(headings = headings, cells = cells, lines = body$lines, header_line = line)
}

is_site_heading <- function(heading) {
  pattern <- paste0(
    "^#? ?(id_?ref|id|name|cpg|site|probe|gene|composite element ref|",
    "(site|cpg|probe|gene|target|row|ilmn)[ ._]?(id|name))s?$"
  )
  grepl(pattern, heading, ignore.case = TRUE)
}

is_detection_heading <- function(heading) {
  pattern <- "detection|(^|[ ._:-])(det[ ._]?p|p[ ._-]?val(ue)?s?)([ ._:-]|[0-9]*$)"
  grepl(pattern, heading, ignore.case = TRUE)
}

looks_numeric <- function(cells) grepl("^[-+\u2212]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?$", cells)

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
  isTRUE(mean(parse_cells(cells[numeric_columns], ".")$is_text) > 0.5) && !anyDuplicated(names)
}

# A row of data must never pass for the header.
check_header_line <- function(records, header) {
  cells <- records$rows[[header]]
  numbers <- looks_numeric(cells)
  if (!any(numbers) || has_usual_heading(cells) || cells[1] == "") {
    return(invisible())
  }
  above <- if (header > 1) filled_counts(records)[header - 1] else 0
  if (above > 1) {
    abort(
      "line ", records$lines[header - 1], " has ", above, " fields, but the rows below it have ",
      length(cells), ". Every column needs a heading",
      if (records$separator == ",") ", and decimal commas need quotes or another separator", "."
    )
  }
  if (any(grepl("[.,]", cells[numbers]))) {
    abort("it has no header: line ", records$lines[header], " holds numbers. Add the column names.")
  }
}

last_filled <- function(row) max(which(nzchar(row)))

# One heading for each column. R's write.table() leaves out the first.
aligned_headings <- function(headings, body, line) {
  filled <- vapply(body$rows, last_filled, 0)
  short <- usual_width(lengths(body$rows)) == length(headings) + 1 && nzchar(headings[1]) &&
    (!has_usual_heading(headings[1]) || starts_with_row_names(body, length(headings)))
  if (short && max(filled) <= last_filled(headings)) {
    abort(
      "the rows have one field more than the header on line ", line, ", and it is empty, so the ",
      "headings could belong to either set of columns. Remove the rows' last separator, or give ",
      "the first column a heading."
    )
  }
  if (short) headings <- c("", headings)
  headings <- headings[seq_len(last_filled(headings))]
  beyond <- match(TRUE, filled > length(headings))
  if (!is.na(beyond)) {
    abort(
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

# Each cell's `value`, and whether it `is_text`: neither a number nor a way to write "missing".
parse_cells <- function(cells, decimal) {
  core_value(.Call(wrap__table_cells, list(cells = as.character(cells), decimal = decimal)))
}

check_decimal <- function(decimal) {
  if (!is.null(decimal) && !identical(decimal, ".") && !identical(decimal, ",")) {
    abort("`decimal` must be \".\" or \",\", not ", describe(decimal), ".")
  }
}

# `cells` are columns of numbers.
guess_decimal <- function(cells, lines) {
  numeric <- looks_numeric(cells)
  commas <- which(numeric & grepl(",", cells, fixed = TRUE))
  points <- which(numeric & grepl(".", cells, fixed = TRUE))
  if (length(commas) == 0) {
    return(".")
  }
  where <- function(i) paste0("line ", lines[row(cells)[i[1]]], " has ", listing(cells[i[1]]))
  if (length(points) > 0) {
    abort(
      where(commas), " and ", where(points), ". Use one decimal mark and no thousands separators, ",
      "or say which is meant in `decimal`."
    )
  }
  if (all(grepl("^-?[1-9][0-9]{0,2},[0-9]{3}$", cells[commas]))) {
    abort(
      where(commas), ", whose comma could mark decimals or thousands. Set `decimal = \",\"`, or ",
      "remove the thousands separators."
    )
  }
  ","
}

# `cells` has a row for each of `lines`.
check_decoded <- function(cells, lines, source) {
  bad <- grep("\ufffd", cells, fixed = TRUE)[1]
  if (is.null(source$encoding) && !is.na(bad)) {
    abort(
      "line ", lines[(bad - 1) %% length(lines) + 1], " has ", listing(cells[bad]), ", which is ",
      "not UTF-8. Name the file's encoding, as in `encoding = \"windows-1252\"`."
    )
  }
}

# Headings that programs give to a column of row names or numbers.
is_filler_heading <- function(heading) grepl("^(|X|Unnamed: 0|[.]{3}1|[Ii]ndex|#)$", heading)

# The columns that say nothing: empty ones without a heading, and row numbers.
is_filler <- function(table) {
  filler <- table$headings == "" & colSums(table$cells != "") == 0
  first <- table$cells[, 1]
  counts_rows <- all(grepl("^[0-9]+$", first)) && !anyDuplicated(first)
  replace(filler, 1, filler[1] || is_filler_heading(table$headings[1]) && counts_rows)
}

ends_in_summary <- function(names) {
  last <- utils::tail(names, 1)
  found <- any(grepl("^(grand )?(totals?|sum|mean|average):?$", last, ignore.case = TRUE))
  if (found) inform("Left out the last row, ", listing(last), ".")
  found
}
