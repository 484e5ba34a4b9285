# Data with sites in rows and samples in columns.

# A numeric matrix from a matrix, a data frame or one site's vector. A matrix is never copied.
as_site_matrix <- function(x, name) {
  if (is.data.frame(x)) {
    return(data_frame_sites(x, name))
  }
  if (!is_numeric_or_missing(x) || length(dim(x)) > 2 || isS4(x) || inherits(x, "Surv")) {
    abort("`", name, "` must be a numeric vector, matrix or data frame, not ", describe(x), ".")
  }
  if (is.matrix(x)) x else matrix(as.double(x), 1, dimnames = list(NULL, names(x)))
}

data_frame_sites <- function(x, name) {
  columns <- as.list(x)
  kinds <- frame_kinds(columns, name)
  # The names come before the samples, though perhaps after row numbers or positions.
  id <- if (has_id_column(columns)) 1 else which(kinds == "text" & cumsum(kinds == "sample") == 0)
  id <- utils::head(id, 1)
  naming <- frame_site_names(x, id)
  kinds[c(id, naming$places)] <- "names"
  # Such as the strand.
  is_place <- length(naming$places) > 0 & names(columns) %in% position_columns(x)
  kinds[kinds == "text" & is_place] <- "annotation"
  if (any(kinds == "text")) {
    abort_data(
      "`", name, "` has columns that are not numeric: ", listing(names(columns)[kinds == "text"]),
      ". Only the first column may hold site names; the others must be samples."
    )
  }
  if (!all(kinds %in% c("sample", "names"))) {
    report_kinds(kinds[kinds != "names"], names(columns)[kinds != "names"], paste0("`", name, "`"))
  }
  columns <- columns[kinds == "sample"]
  values <- as.double(unlist(columns, use.names = FALSE))
  dim(values) <- c(nrow(x), length(columns))
  dimnames(values) <- list(naming$names, names(columns))
  values
}

# The sites' `names`: from the column `id`, the row names, or the columns of their `places`.
frame_site_names <- function(x, id) {
  labels <- if (length(id) > 0) as.character(x[[id]])
  row_names <- if (.row_names_info(x) > 0) rownames(x)
  places <- naming_positions(names(x), id, labels)
  if (length(places) == 0) {
    return(list(names = labels %or% row_names))
  }
  named <- is.character(attr(x, "row.names"))
  list(names = if (named) row_names else position_names(as.list(x)[places]), places = places)
}

frame_kinds <- function(columns, name) {
  usable <- vapply(columns, function(column) is_numeric_or_missing(column) && !is.array(column), NA)
  kinds <- rep("text", length(columns))
  first_rows <- lapply(columns[usable], function(column) as.double(utils::head(column, 500)))
  replace(kinds, usable, column_kinds(first_rows, names(first_rows), paste0("`", name, "`")))
}

# Numbers count as names only under a heading that says so.
has_id_column <- function(columns) {
  id_heading <- "^((site|cpg|probe|gene|target|row)[ ._]?)?(id|id_ref)$|^(site|cpg|probe|gene)$"
  length(columns) > 0 &&
    (!is_numeric_or_missing(columns[[1]]) || grepl(id_heading, tolower(names(columns)[1])))
}

# Delayed and sparse matrices stay as they are, to be read a slab at a time.
readable_matrix <- function(x, name) {
  if (is_delayed(x)) {
    if (!is_tabular(x) || !DelayedArray::type(x) %in% c("double", "integer")) {
      abort(
        "`", name, "` must be a numeric matrix, not ", describe(x), " of type ",
        listing(DelayedArray::type(x)), "."
      )
    }
    return(x)
  }
  if (is_s4_kind(x, "dMatrix")) {
    return(x)
  }
  as_site_matrix(if (is_s4_kind(x, "DataFrame")) plain_frame(x) else x, name)
}
