# Which columns of a file of values to read, as Rust wants to be told.

beta_layout <- function(records, source, options) {
  table <- with_second_header(find_table(records, needs_header = FALSE))
  check_decoded(c(table$headings, table$above), table$header_line, source)
  if (is_summary(utils::tail(table$cells[, 1], 1)) && nrow(table$cells) > 1) {
    table$cells <- table$cells[-nrow(table$cells), , drop = FALSE]
  }
  table$cells[table$cells %in% options$na$words] <- ""
  roles <- column_roles(table, options)
  values <- roles$values
  headings <- sample_headings(table, values)
  if (identical(headings, table$above[values]) && length(unique(table$headings[values])) == 1) {
    table$skipped <- table$skipped - 1
  }
  report_skipped(table)
  detection <- if (!is.null(options$max_detection_p)) detection_columns(table, roles)
  numbers <- table$cells[, c(values, detection), drop = FALSE]
  list(
    header_line = table$header_line, width = length(table$headings),
    decimal = options$decimal %or% guess_decimal(numbers, table$lines),
    name_column = roles$names - 1L, value_columns = values - 1L,
    headings = headings %or% file_stem(source$file),
    missing_numbers = options$na$numbers, missing_words = options$na$words,
    places = roles$places, place_headings = table$headings[roles$places],
    detection_columns = detection - 1L, max_detection_p = options$max_detection_p %or% 1
  )
}

# Below the samples' names, a row may say what each of their columns holds.
with_second_header <- function(table) {
  first <- table$cells[1, ]
  numeric <- if (!any(looks_numeric(first))) mostly_numbers(table$cells)
  if (!all(is_word(first[numeric])) || !anyDuplicated(first[numeric])) {
    return(table)
  }
  list(
    headings = first, above = table$headings, cells = table$cells[-1, , drop = FALSE],
    lines = table$lines[-1], header_line = table$lines[1], skipped = table$skipped + 1,
    stacked = TRUE
  )
}

# The column of site `names`, if any, those of the `values`, and the `kinds` of all. Any columns in
# `places` name the sites instead.
column_roles <- function(table, options) {
  cells <- table$cells
  numbers <- array(cell_values(without_thousands(cells)), dim(cells))
  numbers[numbers %in% options$na$numbers] <- NA
  words <- array(is_word(cells), dim(cells))
  has_words <- colSums(words) > colSums(!words & grepl("[0-9]", cells, perl = TRUE))
  has_fractions <- colSums(numbers != round(numbers), na.rm = TRUE) > 0
  names <- site_name_column(table$headings, cells, has_words, has_fractions)
  kinds <- ifelse(has_words, "annotation", "sample")
  kinds[c(which(is_filler(table)), names)] <- NA
  if (!is.null(options$columns)) {
    kinds <- suppressWarnings(judged_kinds(kinds, numbers, table$headings))
    roles <- chosen_roles(options$columns, table, kinds, has_words, names)
    places <- naming_positions(table$headings, roles$names, cells[, roles$names])
    return(c(roles, list(kinds = kinds, places = if (!any(places %in% roles$values)) places)))
  }
  kinds <- judged_kinds(kinds, numbers, table$headings)
  if (length(names) == 0 && kinds[1] %in% "other" && !anyDuplicated(cells[, 1])) {
    names <- 1L
    kinds[1] <- NA
  }
  places <- naming_positions(table$headings, names, cells[, names])
  if (length(places) > 0) kinds[names] <- "annotation"
  kinds[places] <- NA
  labels <- ifelse(nzchar(table$headings), table$headings, paste("column", seq_along(kinds)))
  report_kinds(kinds[!is.na(kinds)], labels[!is.na(kinds)])
  list(names = names, values = which(kinds == "sample"), kinds = kinds, places = places)
}

# Positions may be written as 15,865 beside values such as 0.125.
without_thousands <- function(cells) {
  marks <- Filter(function(mark) any(startsWith(cells, paste0("0", mark))), c(".", ","))
  if (length(marks) != 1) {
    return(cells)
  }
  pattern <- paste0("^[1-9][0-9]{0,2}([", chartr(".,", ",.", marks), "][0-9]{3})+$")
  grouped <- grepl(pattern, cells, perl = TRUE)
  replace(cells, grouped, gsub("[.,]", "", cells[grouped]))
}

beta_suffix <- "[ ._:]+AVG[ ._]Beta$"

# Judges the columns that could be samples. A GenomeStudio report says which they are.
judged_kinds <- function(kinds, numbers, headings) {
  reported <- grepl(beta_suffix, headings, ignore.case = TRUE)
  open <- which(kinds == "sample" & !reported)
  if (any(reported)) {
    kinds[open] <- ifelse(is_detection_heading(headings[open]), "detection", "other")
  } else {
    kinds[open] <- column_kinds(lapply(open, function(j) numbers[, j]), headings[open], "`file`")
  }
  replace(kinds, reported, "sample")
}

# One position, or none if the sites have no names.
site_name_column <- function(headings, cells, has_words, has_fractions) {
  filled <- colSums(cells != "") > 0
  usual <- is_site_heading(headings) & filled
  first <- seq_along(headings) == 1 & filled
  is_label <- has_words | first & !any(looks_numeric(cells[, 1]) | cells[, 1] %in% c("", "NA"))
  distinct <- apply(cells, 2, anyDuplicated) == 0
  ranked <- c(
    which(first & is_label & distinct), which(usual & is_label),
    which(usual & (first | !has_fractions)), which(is_label & distinct), which(is_label),
    which(first & is_filler_heading(headings) & !has_fractions)
  )
  utils::head(ranked, 1)
}

# What the user has chosen. One column of text among them holds the sites' names.
chosen_roles <- function(columns, table, kinds, has_words, names) {
  headings <- table$headings
  short <- sub(beta_suffix, "", headings, ignore.case = TRUE)
  upper <- ifelse(kinds %in% "sample", table$above[seq_along(headings)] %or% NA, NA)
  found <- lapply(columns, function(column) {
    if (is.numeric(column)) which(seq_along(headings) == column) else
      which(headings == column | short == column | upper == column)
  })
  if (any(lengths(found) == 0)) {
    abort_file(
      "`columns` asks for ", listing(columns[lengths(found) == 0]), ", but the file's ",
      length(headings), " columns are ", listing(headings, 10), "."
    )
  }
  chosen <- unique(unlist(found))
  text <- chosen[has_words[chosen]]
  if (length(text) == 1 && length(chosen) > 1) {
    return(list(names = text, values = setdiff(chosen, text)))
  }
  list(names = setdiff(names, chosen), values = chosen)
}

# NULL for the one sample of a file without a header.
sample_headings <- function(table, values) {
  if (isTRUE(table$headless)) {
    if (length(values) > 1) refuse_headless(table$lines[1])
    return(NULL)
  }
  headings <- table$headings[values]
  if (is_named_above(table, values)) {
    return(table$above[values])
  }
  unnamed <- values[headings == ""]
  if (length(unnamed) > 0) {
    abort_file(
      "column ", unnamed[1], " has values, but no heading on line ", table$header_line, "."
    )
  }
  sub(beta_suffix, "", headings, ignore.case = TRUE)
}

# Whether the header only says what the columns hold, and the row above it names the samples.
is_named_above <- function(table, values) {
  headings <- unique(table$headings[values])
  above <- table$above[values]
  says_what <- isTRUE(table$stacked) ||
    length(headings) == 1 && (length(values) > 1 || grepl("beta|value", tolower(headings)))
  says_what && length(above) > 0 && all(nzchar(above)) && !anyDuplicated(above)
}

file_stem <- function(file) sub("(.)[.][[:alpha:]]+([.]b?gz)?$", "\\1", basename(file))

# The column of p-values for each sample that is read: by the headings, or else by the order.
detection_columns <- function(table, roles) {
  p <- which(roles$kinds == "detection")
  samples <- which(roles$kinds == "sample")
  if (length(p) != length(samples) || !all(roles$values %in% samples)) {
    abort_file(
      "`max_detection_p` needs a column of detection p-values for each sample, but there are ",
      length(p), " for ", count_of(length(union(samples, roles$values)), "sample"), "."
    )
  }
  partners <- match(own_parts(table$headings[samples]), own_parts(table$headings[p]))
  if (anyNA(partners) || anyDuplicated(partners)) {
    if (any(partners != seq_along(p), na.rm = TRUE) && !in_turns(samples, p)) {
      abort_file(
        "the headings do not show which sample each column of detection p-values belongs to."
      )
    }
    partners <- seq_along(p)
  }
  p[partners][match(roles$values, samples)]
}

in_turns <- function(a, b) !is.unsorted(c(rbind(a, b))) || !is.unsorted(c(rbind(b, a)))

# Headings without the start and the end that all of them share.
own_parts <- function(headings) {
  shared <- function(part) {
    length <- 0
    while (length < min(nchar(headings)) && all(part(length + 1) == part(length + 1)[1])) {
      length <- length + 1
    }
    length
  }
  start <- shared(function(n) substr(headings, 1, n))
  end <- shared(function(n) substring(headings, nchar(headings) - n + 1))
  substr(headings, start + 1, nchar(headings) - end)
}
