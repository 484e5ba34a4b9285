# Variables with one value per sample, however they are given, put in the order of the data.

# `input` has the data's `sample_names`, any table of `samples`, and `n_samples` or `matrices`.
sample_count <- function(input) input$n_samples %or% total_columns(input$matrices)

aligned <- function(given, input, name, ...) {
  given <- plain_dates(given)
  if (!is.null(input$read_pairs)) given <- once_for_each_pair(given, input$read_pairs, name)
  sheet <- attr(input$samples, "sheet")
  if (!is.null(sheet) && is.atomic(given) && is.null(c(names(given), dim(given)))) {
    given <- beside_sheet(given, sheet, name)
  }
  align_to_samples(given, input$sample_names, sample_count(input), name, ...)
}

# strptime() gives dates as lists, which no model takes.
plain_dates <- function(given) {
  if (is.data.frame(given) && any(vapply(given, inherits, NA, "POSIXlt"))) {
    given[] <- lapply(given, plain_dates)
  }
  if (inherits(given, "POSIXlt")) as.POSIXct(given) else given
}

# A plain vector beside a `sheet` whose `rows` had to be reordered could be in either order. It is
# known only if the vector is one of the sheet's columns.
beside_sheet <- function(given, sheet, name) {
  is_given <- function(column) is.atomic(column) && identical(paste(column), paste(given))
  if (!is.null(Find(is_given, sheet$columns))) {
    return(given[sheet$rows])
  }
  in_order <- !is.null(Find(function(column) is_given(column[sheet$rows]), sheet$columns))
  if (!in_order && is.unsorted(sheet$rows) && length(given) == length(sheet$rows)) {
    (if (name == "group") abort_data else warn)(
      "`data` is not in the order of the samples, and `", name, "` has no names to show which of ",
      "the two orders it has. ", if (name != "group") "It is taken to have the samples'. ",
      "Make it a column of `data`, and give that column's name."
    )
  }
  given
}

# Whether `given` refers to columns of the sample table instead of holding values.
names_columns <- function(given, input) {
  if (!is.character(given)) {
    return(inherits(given, "formula"))
  }
  in_table <- given %in% names(input$samples)
  length(given) == 1 || length(given) != sample_count(input) && any(in_table)
}

# A data frame with a row for each sample. One made from a formula has its "terms".
sample_variables <- function(given, input, name) {
  if (inherits(given, "formula")) {
    return(formula_variables(given, input, name))
  }
  if (names_columns(given, input)) {
    return(table_columns(given, input, name))
  }
  given <- plain_dates(given)
  table <- as_sample_table(given, name)
  if (!is.null(table)) {
    variables <- aligned(table, input, name, variables = TRUE)
    if (!identical(rownames(variables), rownames(table))) warn_of_two_orders(input$unnamed, name)
    return(variables)
  }
  if (!is.atomic(given) || length(dim(given)) > 1) {
    abort("`", name, "` must be a vector, a table or column names, not ", describe(given), ".")
  }
  list2DF(stats::setNames(list(aligned(given, input, name)), name))
}

# A plain vector, the argument `unnamed`, has often been cut from the very table that was sorted.
warn_of_two_orders <- function(unnamed, name) {
  if (!is.null(unnamed)) {
    warn(
      "`", name, "` had to be put in the samples' order, but `", unnamed, "` has no names and is ",
      "taken as it stands. If both come from one sheet, give that as `data` and name its columns."
    )
  }
}

# NULL for what is no table.
as_sample_table <- function(given, name) {
  if (is.data.frame(given) || is.matrix(given)) {
    as.data.frame(given)
  } else if (is_s4_kind(given, "DataFrame")) {
    plain_frame(given)
  } else if (is.list(given) && !is.object(given) && !is.null(names(given))) {
    if (length(unique(lengths(given))) > 1) {
      abort_data("The variables in `", name, "` differ in length.")
    }
    if (length(unique(lapply(given, names))) > 1) {
      abort_data(
        "The variables in `", name, "` have unlike sample names. Give them as a data frame."
      )
    }
    as.data.frame(given, optional = TRUE)
  }
}

table_columns <- function(wanted, input, name) {
  available <- names(input$samples)
  if (length(available) == 0) {
    abort(
      "`", name, "` is ", describe(wanted), ", but there is no sample table with such a column. ",
      "Give one value for each of the ", count_of(sample_count(input), "sample"),
      ", or the table as `data`."
    )
  }
  unknown <- setdiff(wanted, available)
  if (length(unknown) > 0) {
    nearest_first <- available[order(utils::adist(unknown[1], available, ignore.case = TRUE))]
    abort(
      "`", name, "` names ", listing(unknown), ", which is not in the sample table. ",
      "Its columns are ", listing(nearest_first, 10), "."
    )
  }
  frame_of(as.list(input$samples)[unique(wanted)], sample_count(input))
}

# Unlike list2DF(), this takes columns that are matrices.
frame_of <- function(columns, n) {
  structure(columns, class = "data.frame", row.names = .set_row_names(n))
}

formula_variables <- function(formula, input, name) {
  if (length(formula) != 2) abort("The formula of `", name, "` must be one-sided, as in `~ a + b`.")
  variables <- c(as.list(input$samples), outside_variables(formula, input, name))
  frame <- tryCatch(
    stats::model.frame(formula, variables, na.action = stats::na.pass),
    error = function(e) {
      used <- variables[intersect(all.vars(formula), names(variables))]
      check_complete(Filter(function(v) NROW(v) == sample_count(input), used), input, name)
      abort(
        "The formula of `", name, "` could not be evaluated: ", conditionMessage(e), ".",
        if (length(input$samples) > 0) {
          paste0(" The sample table has ", listing(names(input$samples), 10), ".")
        }
      )
    }
  )
  terms <- attr(frame, "terms")
  if (!is.null(attr(terms, "offset"))) abort("The formula of `", name, "` cannot have an offset.")
  labels <- attr(terms, "term.labels")
  if (length(labels) == 0) {
    return(list2DF())
  }
  # Variables that were subtracted, as in `~ . - group`, are still in the frame.
  if (any(rowSums(attr(terms, "factors")) == 0)) {
    return(formula_variables(stats::reformulate(labels, env = environment(formula)), input, name))
  }
  check_sample_count(nrow(frame), sample_count(input), name)
  frame
}

# What a formula finds outside the sample table is matched by name too.
outside_variables <- function(formula, input, name) {
  wanted <- setdiff(all.vars(formula), names(input$samples))
  found <- lapply(stats::setNames(nm = wanted), get0, envir = environment(formula))
  found <- lapply(found, plain_dates)
  per_sample <- function(v) {
    (is.atomic(v) || is.data.frame(v)) &&
      (NROW(v) == sample_count(input) || is.atomic(v) && any(input$sample_names %in% names(v)))
  }
  lapply(Filter(per_sample, found), aligned, input = input, name = name)
}

# The columns of `data`, and after them any of a container's own. If its rows had to be moved, the
# attribute "sheet" says how.
with_sample_sheet <- function(input, data) {
  sheet <- as_sample_table(data, "data")
  if (is.null(sheet)) abort("`data` must be a data frame, not ", describe(data), ".")
  ordered <- aligned(sheet, input, "data")
  rows <- match(rownames(ordered), rownames(sheet))
  columns <- c(ordered, input$samples)
  structure(
    columns[!duplicated(names(columns))],
    sheet = if (!identical(rows, seq_len(nrow(sheet)))) {
      list(columns = plain_dates(sheet), rows = rows)
    }
  )
}

# Only the samples that are in a group need values.
check_complete <- function(variables, input, name) {
  if (is.null(input$is_case)) {
    return(invisible())
  }
  lacking <- lapply(Filter(is.atomic, variables), function(values) {
    which(rowSums(matrix(is_blank(values), NROW(values))) > 0 & !is.na(input$is_case))
  })
  lacking <- lacking[lengths(lacking) > 0]
  if (length(lacking) > 0) {
    who <- vapply(lacking, name_samples, "", input = input)
    abort_data(
      "`", name, "` has missing or infinite values: ",
      paste0(vapply(names(lacking), listing, ""), " for ", who, collapse = "; "),
      ". Fill them in, or set those samples' group to NA to leave them out."
    )
  }
}

name_samples <- function(positions, input) {
  names <- input$sample_names[positions]
  shown <- if (length(names) > 0 && all(nzchar(names))) names else positions
  paste(if (length(positions) == 1) "sample" else "samples", listing(shown, 10))
}
