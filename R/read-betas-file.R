# Reads one file of values.

read_beta_file <- function(source, options) {
  read <- naming_file(source, {
    records <- first_records(source)
    check_series_has_values(records)
    layout <- beta_layout(records, source, options)
    request <- c(source, layout, separator = records$separator, threads = options$threads)
    if (length(layout$places) > 0) read_placed_numbers(request) else read_numbers(request)
  })
  betas <- read$values
  if (ends_in_summary(rownames(betas))) betas <- betas[-nrow(betas), , drop = FALSE]
  # Rows without a name or a value hold units or notes in columns that are left out.
  nameless <- which(!nzchar(rownames(betas)))
  blank <- nameless[rowSums(!is.na(betas[nameless, , drop = FALSE])) == 0]
  if (length(blank) > 0) betas <- betas[-blank, , drop = FALSE]
  if (!is.null(options$max_detection_p)) report_masked(read$masked, length(betas))
  if (any(is_off_unit(c(read$least, read$most)))) warn_of_strays(betas, read$least, source)
  warn_if_transposed(betas, source)
  betas
}

read_numbers <- function(request) core_value(.Call(wrap__table_numbers, request))

# Each column of positions is read as the rows' names, which keeps it in step with the values.
read_placed_numbers <- function(request) {
  column_text <- function(column) {
    one <- list(
      name_column = column - 1L, value_columns = request$value_columns[1],
      headings = request$headings[1], detection_columns = integer()
    )
    rownames(read_numbers(replace(request, names(one), one))$values)
  }
  read <- read_numbers(replace(request, "name_column", list(request$places[1] - 1L)))
  chromosomes <- rownames(read$values)
  places <- c(list(chromosomes), lapply(lapply(request$places[-1], column_text), whole_values))
  placed <- which(!is.na(Reduce(`+`, places[-1])) & nzchar(chromosomes))
  names <- position_names(stats::setNames(places, request$place_headings))
  rownames(read$values) <- replace(chromosomes, placed, names[placed])
  inform("Named the sites by their positions, as in ", listing(names[placed[1]]), ".")
  read
}

report_masked <- function(masked, total) {
  what <- paste("Masked", format_count(masked), "of", count_of(total, "value"))
  if (masked <= total / 2) {
    inform(what, " by their detection p-values.")
  } else {
    warn(what, ". Check that the file holds detection p-values, and not one minus them.")
  }
}

check_series_has_values <- function(records) {
  if (is_series_matrix(records) && length(table_section(records)$rows) < 2) {
    abort_file(
      "this series-matrix file describes the samples but holds no values. ",
      "GEO keeps those of large arrays among the series' supplementary files."
    )
  }
}
