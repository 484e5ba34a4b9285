# What is known of the sites, from a container or from a table or ranges that the user gives.
# An annotation is a list of `columns` with an entry for each site, and any `genome`.

# `annotation` in the order of the data's sites, ahead of what a container knows (`own`).
site_annotation <- function(annotation, site_names, n_sites, own = NULL) {
  if (is.null(annotation)) {
    return(own)
  }
  given <- read_annotation(annotation)
  ids <- annotation_names(given, site_names)
  rows <- annotation_rows(ids$names, given$n, site_names, n_sites)
  columns <- lapply(given$columns[!seq_along(given$columns) %in% ids$column], function(column) {
    if (is_tabular(column)) column[rows, , drop = FALSE] else unname(column[rows])
  })
  placed <- has_positions(columns)
  replaced <- c(names(columns), if (placed) position_columns(own$columns))
  list(
    columns = c(columns, own$columns[!names(own$columns) %in% replaced]),
    genome = if (placed) given$genome else own$genome
  )
}

# An annotation in its own order, with its rows' `names` and their number `n`.
read_annotation <- function(annotation, name = "annotation") {
  if (is_path(annotation)) annotation <- read_array_manifest(annotation, name)
  if (is_container(annotation)) {
    known <- container_annotation(annotation)
    return(c(known, list(names = rownames(annotation), n = nrow(annotation))))
  }
  if (is_s4_kind(annotation, "GenomicRanges") || is_s4_kind(annotation, "GRangesList")) {
    columns <- as.list(plain_frame(S4Vectors::mcols(annotation, use.names = FALSE)))
    known <- range_annotation(annotation, columns)
    return(c(known, list(names = names(annotation), n = length(annotation))))
  }
  table <- as_sample_table(annotation, name)
  if (is.null(table)) {
    abort(
      "`", name, "` must be a data frame or a GRanges with a row for each site, or the path of a ",
      "manifest, not ", describe(annotation), "."
    )
  }
  table <- with_probe_positions(table)
  named <- is.character(attr(table, "row.names"))
  list(columns = as.list(table), names = if (named) rownames(table), n = nrow(table))
}

# The row names or the `column` that has the most of the sites' `names`.
annotation_names <- function(given, site_names) {
  hits <- function(wanted) {
    numbered <- all(grepl("^[0-9]+$", wanted))
    vapply(c(list(given$names), given$columns), function(values) {
      usable <- can_name(values) && (numbered || !is.numeric(values))
      if (usable) length(unique(values[as_names(values) %in% wanted])) else 0
    }, 0)
  }
  # A manifest has a million rows and dozens of columns, so a few sites try to choose among them.
  found <- hits(site_names[seq_along(site_names) %% ceiling(length(site_names) / 2000) == 0])
  if (max(found) == 0) found <- hits(site_names)
  if (max(found) == 0 && !is.null(site_names)) {
    headings <- names(given$columns)
    found <- c(!is.null(given$names), is_site_heading(headings) & !grepl("gene", tolower(headings)))
  }
  column <- unname(which.max(found)) - 1
  if (column == 0) {
    return(list(names = given$names))
  }
  list(names = as_names(given$columns[[column]]), column = column)
}

annotation_rows <- function(given_names, n_given, site_names, n_sites) {
  if (n_sites == 0) {
    return(integer())
  }
  if (is.null(given_names) || is.null(site_names)) {
    return(rows_by_position(n_given, n_sites, if (is.null(site_names)) "x" else "annotation"))
  }
  rows <- match(site_names, given_names)
  if (all(is.na(rows))) {
    abort_data(
      "`annotation` has none of the sites. Its names are ", listing(given_names, 3),
      ", and the data's are ", listing(site_names, 3), "."
    )
  }
  if (anyNA(rows)) {
    inform(
      "`annotation` lacks ", count_of(sum(is.na(rows)), "site"), ": ",
      listing(site_names[is.na(rows)], 3), "."
    )
  }
  if (identical(given_names, site_names)) {
    return(seq_len(n_sites))
  }
  repeated <- intersect(given_names[duplicated(given_names)], site_names)
  if (length(repeated) > 0) {
    warn("`annotation` has several rows for ", listing(repeated, 3), ". The first of each is used.")
  }
  rows
}

rows_by_position <- function(n_given, n_sites, unnamed) {
  if (n_given != n_sites) {
    abort_data(
      "`annotation` has ", count_of(n_given, "row"), " for ", count_of(n_sites, "site"), ", and `",
      unnamed, "` has no site names to match them by."
    )
  }
  inform("Matched `annotation` to the sites by position, as `", unnamed, "` has no site names.")
  seq_len(n_sites)
}
