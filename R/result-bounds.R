# `share_lower` allows for the choice of a table's best rows, and so depends on all of them.

selected_share_lower <- function(columns) {
  core_value(.Call(wrap__selected_share_lower, columns[c("share_lower", "share_lower_fall")]))
}

# Keeps what each row's bound was on its own, so that tables can be combined. Most are 0.
with_own_bounds <- function(table, own) {
  raised <- which(own$share_lower > 0)
  if (is.character(attr(table, "row.names"))) {
    names <- rownames(table)[raised]
    attr(table, "about")$bounds <- c(list(names = names), lapply(own, `[`, raised))
  }
  table
}

# The column for the `rows` of several runs, which are called `ids`. NULL unless the `bounds` of all
# runs are known.
joined_share_lower <- function(rows, ids, bounds) {
  places <- match(bounds$names, ids)
  if (is.null(bounds) || length(ids) != nrow(rows) || anyDuplicated(ids) || anyNA(places)) {
    return(NULL)
  }
  selected_share_lower(lapply(bounds[-1], function(own) replace(0 * rows$share_lower, places, own)))
}
