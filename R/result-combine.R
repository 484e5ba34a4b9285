# Tables that are bound or joined. What depends on all the rows of a run is then worked out again or
# dropped. dplyr shows a method only the first of the tables, so the rows must speak for the rest.

#' @rdname tiltmix_table
#' @export
rbind.tiltmix_table <- function(...) {
  parts <- list(...)
  tables <- vapply(parts, inherits, NA, "tiltmix_table")
  rows <- do.call(rbind, replace(parts, tables, lapply(parts[tables], as.data.frame)))
  frames <- parts[tables | vapply(parts, NROW, 0) > 0]
  ids <- unlist(lapply(Filter(is.data.frame, frames), row_ids), use.names = FALSE)
  abouts <- if (length(frames) == sum(tables)) unname(lapply(frames, attr, "about"))
  stack <- stacked_table(rows, parts[tables][[1]], ids, abouts)
  # The names of a list, as from split(), would otherwise be put before those of the sites.
  are_named <- vapply(frames, function(part) is.character(attr(part, "row.names")), NA)
  if (inherits(stack, "tiltmix_table") && all(are_named) && !anyDuplicated(ids)) {
    rownames(stack) <- ids
  }
  stack
}

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.tiltmix_table <- function(data, template) { # nolint
  if (!has_table_columns(data)) {
    data
  } else if (nrow(data) <= nrow(template)) {
    like_table(data, template)
  } else {
    # dplyr tells repeated names apart by a suffix.
    stacked_table(data, template, sub("[.]{3}[0-9]+$", "", row_ids(data, template)))
  }
}

# Some functions, such as rbind.data.frame(), add rows without asking any method.
has_foreign_rows <- function(x) {
  run <- attr(x, "about")$run
  !is.null(run) && nrow(x) > run$rows && !is_of_run(x, run)
}

settled_table <- function(x) {
  if (has_foreign_rows(x)) stacked_table(bare_frame(x), x, row_ids(x)) else x
}

has_table_columns <- function(x) {
  all(c("statistic", "p_value", "p_adjusted", "status") %in% names(x))
}

bare_frame <- function(x) structure(x, about = NULL, notes = NULL, class = "data.frame")

like_table <- function(rows, table, about = attr(table, "about")) {
  structure(rows, about = about, class = class(table))
}

# The rows' names, which may have been moved to the first column of a `table`. NULL for numbers.
row_ids <- function(rows, table = rows) {
  if (is.character(attr(rows, "row.names"))) {
    rownames(rows)
  } else if (is.character(table[[1]]) && !anyDuplicated(table[[1]]) && nrow(table) > 1) {
    rows[[names(table)[1]]]
  }
}

# What a table keeps of its run, to know its own rows again.
run_record <- function(p_adjusted) {
  list(rows = length(p_adjusted), adjusted = sort(unique(p_adjusted)))
}

is_of_run <- function(rows, run) all(rows[["p_adjusted"]] %in% c(NA, run$adjusted))

# `rows` begin with those of the table `first`. `abouts` describe all the tables, if they are known.
stacked_table <- function(rows, first, ids, abouts = NULL) {
  switch(kind_of_stack(rows, first, ids, abouts),
    selection = like_table(rows, first),
    repeats = rows,
    analyses = {
      inform(
        "The tables seem to be different analyses, so `p_adjusted` is still that of each on its ",
        "own, and the result is a plain data frame."
      )
      rows
    },
    whole_runs = joined_runs(rows, first, ids, unique(abouts)),
    selections = without_adjustment(rows)
  )
}

# The first kind that fits. Rows of one run that may be there twice, as after a join, keep their
# adjustment, but would count twice in a summary.
kind_of_stack <- function(rows, first, ids, abouts) {
  about <- attr(first, "about")
  differ <- function(fields) length(unique(lapply(abouts, `[`, fields))) > 1
  one_run <- !differ(names(about)) & if (is.null(about$run)) {
    # Saved before tables kept a record of their run.
    length(abouts) > 0 | is_of_run(rows, run_record(first$p_adjusted))
  } else {
    is_of_run(rows, about$run)
  }
  repeated <- sum(duplicated(ids)) / max(length(ids), 1)
  fits_in_run <- isTRUE(nrow(rows) <= about$run$rows)
  are_whole <- !is.na(count_whole_runs(rows$p_value, rows$p_adjusted))
  kinds <- c(
    selection = one_run & fits_in_run & repeated == 0 & length(c(ids, abouts)) > 0,
    repeats = one_run & (fits_in_run | repeated > 0 | !are_whole),
    # A few names can recur by chance, as a gene's on X and Y.
    analyses = differ(c("method", "unit", "groups")) | repeated > 0.25,
    whole_runs = are_whole,
    selections = TRUE
  )
  names(which(kinds))[1]
}

# The columns that depend on the other rows of their run: adjusted p-values, named by the p-values
# that they are made from, and bounds that allow for the choice of the best rows.
adjusted_columns <- function(rows) {
  adjusted <- grep("^p_(.+_)?adjusted$", names(rows), value = TRUE)
  sources <- sub("^p$", "p_value", sub("_adjusted$", "", adjusted))
  stats::setNames(adjusted, sources)[sources %in% names(rows)]
}

selection_columns <- function(rows) intersect("share_lower", names(rows))

without_adjustment <- function(rows) {
  dropped <- c(adjusted_columns(rows), selection_columns(rows))
  warn(
    "Some of the tables are only a selection of their run's rows, so the p-values cannot be ",
    "adjusted for all tests, and ", listing(dropped), " are now NA. Combine the whole tables ",
    "first, and then select. To keep each run's own adjustment, combine `as.data.frame()` of each."
  )
  replace(rows, dropped, NA_real_)
}

joined_runs <- function(rows, first, ids, abouts) {
  adjusted <- adjusted_columns(rows)
  rows[adjusted] <- lapply(rows[names(adjusted)], stats::p.adjust, "BH")
  about <- joined_about(attr(first, "about"), abouts)
  about$run <- run_record(rows$p_adjusted)
  if (!is.null(attr(first, "about")$cases_note)) about$cases_note <- burden_dropped_note
  bounded <- selection_columns(rows)
  lower <- if (length(bounded) > 0) joined_share_lower(rows, ids, about$bounds)
  rows[bounded] <- lower %or% NA_real_
  if (is.null(lower)) about$bounds <- NULL
  inform(
    "Adjusted the p-values again, for all ", count_of(nrow(rows), about$unit), ".",
    if (length(bounded) > 0 && is.null(lower)) {
      " `share_lower` is now NA: only `rbind()` of named sites can work it out again."
    }
  )
  like_table(rows, first, about)
}

burden_dropped_note <- "Burden of a case: not known for combined runs; see ?tiltmix_table"

# What all the runs agree on. Their notes cannot be vouched for unless they are all known.
joined_about <- function(about, abouts) {
  about <- without_burden(about)
  for (field in setdiff(names(about), c("sets", "p_method", "annotation"))) {
    if (length(unique(lapply(abouts, `[[`, field))) > 1) about[[field]] <- NULL
  }
  shared_notes <- Reduce(intersect, lapply(abouts, `[[`, "notes"))
  about$notes <- union(shared_notes, "combined from several runs")
  about$bounds <- joined_fields(lapply(abouts, `[[`, "bounds"))
  if (length(abouts) > 0) {
    about$p_method <- paste(unique(vapply(abouts, `[[`, "", "p_method")), collapse = " and ")
    about$sets <- joined_fields(lapply(abouts, `[[`, "sets")) %or% about$sets
  }
  about
}

# Each run's record has fields that list its rows, or their members, one after another. NULL if a
# run has none, or if the rows' `names` would not tell them apart.
joined_fields <- function(records) {
  names <- unlist(lapply(records, `[[`, "names"))
  if (length(records) == 0 || any(lengths(records) == 0) || anyDuplicated(names)) {
    return(NULL)
  }
  lapply(stats::setNames(nm = names(records[[1]])), function(field) {
    parts <- lapply(records, `[[`, field)
    do.call(if (is.data.frame(parts[[1]])) rbind else c, parts)
  })
}

# How many whole runs, one after the other, give these adjusted p-values; NA if none do.
count_whole_runs <- function(p, adjusted) {
  tested <- !is.na(p)
  p <- p[tested]
  adjusted <- adjusted[tested]
  count <- done <- 0
  size <- length(p)
  size_within <- function(most) {
    rows <- seq.int(done + 1, min(done + most, length(p)))
    if (!anyNA(adjusted[rows])) first_run_size(p[rows], adjusted[rows])
  }
  while (done < length(p)) {
    # Looking only a little way ahead keeps many runs quick. A few rows may pass for a run.
    size <- size_within(2 * size + 1000)
    if (!isTRUE(size >= 100)) size <- size_within(length(p))
    if (is.null(size)) {
      return(NA)
    }
    done <- done + size
    count <- count + 1
  }
  count
}

# In a run of n, the least adjusted p-value is n p / r, where r rows have it and p is their largest.
# Few sizes pass that test, and those are checked in full. P-values of 0 only add to r.
first_run_size <- function(p, adjusted) {
  least <- cummin(ifelse(p > 0, adjusted, 2))
  is_least <- adjusted == least
  stretch <- match(least, unique(least))
  within <- function(values, running) stats::ave(values, stretch, FUN = running)
  rank <- within(as.double(is_least), cumsum) + cumsum(p == 0)
  is_near <- function(a, b) abs(a - b) <= 1e-10 * b
  sizes <- which(is_near(seq_along(p) * within(p * is_least, cummax) / rank, least) | least == 2)
  is_whole <- function(n) all(is_near(stats::p.adjust(p[1:n], "BH"), adjusted[1:n]))
  Find(is_whole, sizes, right = TRUE)
}

# dplyr and tibble move the rows' names to a column. This finds the `known` ones there.
with_row_names <- function(results, known) {
  if (inherits(results, "tbl_df")) results <- table_of_tibble(results)
  if (is.character(attr(results, "row.names")) || is.null(known) || counts_up(known)) {
    return(results)
  }
  known <- make.unique(as.character(known))
  holds_names <- function(column) {
    inherits(column, c("character", "factor")) && all(column %in% known, !anyDuplicated(column))
  }
  column <- Find(holds_names, results[names(results) != "best_site"])
  if (!is.null(column)) {
    rownames(results) <- as.character(column)
  } else if (!all(rownames(results) %in% known)) {
    abort(
      "The rows of the results have lost their names. Keep them in a column before you use dplyr ",
      "or merge(), as with `tibble::rownames_to_column(results)`."
    )
  }
  results
}

# A tibble keeps the description of its first table through any binding.
table_of_tibble <- function(rows) {
  about <- without_burden(attr(rows, "about"))
  structure(as.data.frame(rows), about = about, class = c("tiltmix_table", "data.frame"))
}

without_burden <- function(about) about[!startsWith(names(about), "cases")]
