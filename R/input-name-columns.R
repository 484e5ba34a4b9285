# Finds where a table keeps its samples' names. Values decide; headings only settle ties.

# The `names` of a table's samples, if it has any, and the `columns` that only hold names.
table_sample_names <- function(table, row_names, sample_names, name, variables) {
  headed <- which(is_sample_heading(names(table)))
  if (variables && length(table) == 1) table <- table[headed]
  sources <- name_sources(table, row_names, sample_names)
  if (!is.null(sample_names)) sources <- fitting_sources(sources, sample_names, name, variables)
  if (length(sources) == 0) {
    return(list(columns = headed))
  }
  best <- sources[[1]]
  agree <- vapply(sources, function(source) identical(source$rows, best$rows), NA)
  # A partner's or a mother's name is no rival to a column that is headed as the sample's own.
  rival <- Find(function(source) {
    source$found == best$found && source$trust >= min(best$trust, trust[["headed"]])
  }, sources[!agree])
  if (!is.null(rival) && best$found == length(sample_names)) {
    warn(
      "In `", name, "`, both ", best$label, " and ", rival$label, " hold the samples' names, in ",
      "different orders. The first is used. Make sure that it is right, or correct it."
    )
  }
  list(names = best$names, columns = c(headed, unlist(lapply(sources[agree], `[[`, "columns"))))
}

# How far a place is believed to hold names, before its values are seen.
trust <- c(row_numbers = 0, numbers = 1, text = 2, identifier = 3, headed = 4, row_names = 5)

name_source <- function(names, kind, label, columns = NULL, is_number = kind == "row_numbers") {
  list(
    names = names, trust = trust[[kind]], label = label, columns = columns, is_number = is_number
  )
}

# Every place that could hold names, the most trusted first.
name_sources <- function(table, row_names, sample_names) {
  # Sorting, subsetting and model.matrix() leave row numbers.
  numbered <- length(table) > 0 && is.integer(attr(table, "row.names")) || is_numbering(row_names)
  sources <- c(
    if (!is.null(row_names)) {
      list(name_source(row_names, if (numbered) "row_numbers" else "row_names", "the row names"))
    },
    lapply(seq_along(table), column_source, table = table, n_samples = length(sample_names)),
    list(joined_source(table, sample_names))
  )
  least <- if (is.null(sample_names)) trust[["headed"]] else 0
  sources <- Filter(function(source) !is.null(source) && source$trust >= least, sources)
  sources[order(-vapply(sources, `[[`, 0, "trust"))]
}

column_source <- function(column, table, n_samples) {
  values <- table[[column]]
  heading <- names(table)[column]
  headed <- is_sample_heading(heading)
  if (!can_name(values) || !headed && is_variable(values, n_samples)) {
    return(NULL)
  }
  kind <- if (is_identifier_heading(heading)) "identifier" else "text"
  if (kind == "text" && is.numeric(values)) kind <- "numbers"
  if (headed) kind <- "headed"
  label <- paste("the column", listing(heading))
  name_source(as_names(values), kind, label, column, is.numeric(values))
}

# Fractions, or too few distinct values to name most samples.
is_variable <- function(values, n_samples) {
  is.double(values) && !is.object(values) && any(values %% 1 != 0, na.rm = TRUE) ||
    length(unique(values)) <= n_samples / 2
}

can_name <- function(values) {
  is.null(dim(values)) && (is.character(values) || is.factor(values) || is.numeric(values))
}

as_names <- function(values) {
  if (is.double(values) && !is.object(values)) number_labels(values) else as.character(values)
}

# Names made of two columns, as a chip and a place on it, or PLINK's family and person.
joined_source <- function(table, sample_names) {
  parts <- c("^X?(.+)_[^_]+$", "^.+_([^_]+)$")
  if (is.null(sample_names) || !all(grepl(parts[1], sample_names, useBytes = TRUE))) {
    return(NULL)
  }
  holding <- lapply(parts, function(part) {
    wanted <- unique(sub(part, "\\1", sample_names, useBytes = TRUE))
    which(vapply(table, function(v) can_name(v) && all(wanted %in% as_names(unique(v))), NA))
  })
  columns <- c(holding[[1]][1], setdiff(holding[[2]], holding[[1]][1])[1])
  if (!anyNA(columns)) {
    names <- paste(as_names(table[[columns[1]]]), as_names(table[[columns[2]]]), sep = "_")
    # The parts stay, since a chip is also a covariate.
    name_source(names, "text", paste("the columns", listing(names(table)[columns])))
  }
}

# The sources whose values are the samples' names, or that claim to be; the best first.
fitting_sources <- function(sources, sample_names, name, variables) {
  holds <- function(source) holds_names(source, length(sample_names))
  fitting <- Filter(holds, with_matches(sources, sample_names))
  if (!any(vapply(fitting, `[[`, 0, "found") > 0)) {
    fitting <- c(Filter(holds, with_prefix_matches(sources, sample_names)), fitting)
  }
  # Row numbers that were saved as a column give way to anything else that fits as well.
  in_order <- vapply(fitting, function(source) counts_up(source$names), NA)
  fitting <- fitting[order(-vapply(fitting, `[[`, 0, "found"), in_order)]
  if (length(fitting) > 0 && may_be_ranks(fitting[[1]])) {
    fitting <- doubt_ranks(fitting, name, variables)
  }
  fitting
}

# Adds each sample's row in `rows`, and how many are `found`.
with_rows <- function(source, keys) {
  rows <- match(keys$samples, keys$given)
  c(source, list(found = sum(!is.na(unique(rows))), rows = rows))
}

with_matches <- function(sources, sample_names) {
  spelling <- NULL
  lapply(sources, function(source) {
    # Once the table's own spelling is known, a biobank's columns of numbers need no respelling.
    exactly <- !is.null(spelling) && source$is_number
    source <- with_rows(source, if (exactly) {
      list(given = source$names, samples = spelling)
    } else {
      common_spelling(source$names, sample_names)
    })
    if (!anyNA(source$rows)) spelling <<- spelling %or% source$names[source$rows]
    source
  })
}

# Plain numbers, such as an order or an age, can begin names by chance.
with_prefix_matches <- function(sources, sample_names) {
  sources <- Filter(function(source) source$trust > trust[["numbers"]], sources)
  keys <- lapply(sources, function(source) prefix_keys(source$names, sample_names))
  Map(with_rows, sources[lengths(keys) > 0], keys[lengths(keys) > 0])
}

# Numbers can be a few of the samples' names by chance; text cannot.
holds_names <- function(source, n_samples) {
  distinct <- !anyDuplicated(stats::na.omit(source$names))
  if (source$trust == trust[["row_numbers"]]) {
    source$found == n_samples && length(source$names) == n_samples
  } else if (source$trust >= trust[["headed"]]) {
    TRUE
  } else if (source$is_number) {
    source$found == n_samples || source$found > n_samples / 2 && distinct
  } else {
    source$found > n_samples / 2 || source$found > 0 && distinct
  }
}

may_be_ranks <- function(source) source$trust == trust[["numbers"]] && is_numbering(source$names)

# Where samples are named 1 to n, a column such as the order of the runs looks like their names.
doubt_ranks <- function(sources, name, variables) {
  best <- sources[[1]]
  if (!identical(best$rows, seq_along(best$rows))) {
    warn(
      "The samples are named by numbers, and ", best$label, " of `", name, "` has the same ones ",
      "in another order. It is taken as ", if (variables) "a variable" else "their names",
      ". To leave no doubt, head the column of names \"sample\"."
    )
  }
  if (variables) Filter(Negate(may_be_ranks), sources) else sources
}
