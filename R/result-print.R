# Prints a table of results in one block, with the columns that matter most and fit the console.

#' @rdname tiltmix_table
#' @export
print.tiltmix_table <- function(x, n = 10, digits = 3, ...) {
  x <- settled_table(x)
  heading <- if (!is.null(attr(x, "about"))) table_heading(x)
  writeLines(as.character(heading))
  advice <- attr(x, "about")$advice
  rows <- utils::head(as.data.frame(x), n)
  # Besides the rows there are their heading, and a line on the share and on the rows left.
  spare_lines <- most_lines_around_rows - length(c(heading, advice)) - 2
  offered <- setdiff(names(x), hidden_columns(x))
  print_rows(rows, offered, digits, spare_lines, nrow(x) - nrow(rows), ...)
  writeLines(as.character(advice))
  invisible(x)
}

most_lines_around_rows <- 8

table_heading <- function(x) {
  about <- attr(x, "about")
  title <- paste0(about$method, ": ", count_of(nrow(x), about$unit))
  c(
    pack_lines(c(title, paste(about$p_method, "p-values")), ","),
    pack_lines(about$notes, ";")
  )
}

# Joins `phrases` into few lines, breaking within one only if it is too long for the console.
pack_lines <- function(phrases, separator) {
  width <- getOption("width")
  lines <- character()
  for (phrase in phrases) {
    joined <- paste0(lines[length(lines)], separator, " ", phrase)
    if (length(lines) > 0 && nchar(joined, "width") <= width) {
      lines[length(lines)] <- joined
    } else {
      lines <- c(lines, strwrap(phrase, width + 1))
    }
  }
  lines
}

# An array's annotation can run to dozens of columns.
hidden_columns <- function(x) {
  annotation <- intersect(attr(x, "about")$annotation, names(x))
  setdiff(annotation, position_columns(x)[c("chromosome", "start")])
}

# Shows some of the `offered` columns, and names all others in at most `spare_lines`.
print_rows <- function(rows, offered, digits, spare_lines, rows_left = 0, ...) {
  rows <- with_floors_marked(rows, digits)
  # One tiny share would give its whole column more decimals than it is good for.
  shares <- Filter(function(name) is.double(rows[[name]]), c("share", "share_lower"))
  rows[shares] <- lapply(rows[shares], round, digits)
  shown <- fitting_columns(rows, offered, digits)
  print(rows[shown], digits = digits, ...)
  footer <- c(
    rows_left_note(rows_left),
    if ("share" %in% shown) "share: the estimated part of the cases that is affected"
  )
  writeLines(pack_lines(footer, ";"))
  others <- setdiff(names(rows), shown)
  if (length(others) > 0) writeLines(other_columns_note(others, max(spare_lines, 1)))
}

# A p-value at its floor is only a bound.
with_floors_marked <- function(rows, digits) {
  at_floor <- rows[["p_at_floor"]] %in% TRUE
  if (any(at_floor) && is.numeric(rows$p_value)) {
    rows$p_value <- paste0(ifelse(at_floor, "<", ""), trimws(format(rows$p_value, digits = digits)))
  }
  rows
}

fitting_columns <- function(rows, offered, digits) {
  is_dull <- function(name) {
    nrow(rows) > 0 && (all(is.na(rows[[name]])) || identical(unique(rows[[name]]), "ok"))
  }
  offered <- union("p_value", Filter(Negate(is_dull), offered))
  first <- c(
    "p_value", "p_adjusted", "share", "affected_diff", "status", "share_lower", "direction",
    "mean_diff", "n_sites", "best_site", "statistic"
  )
  last <- c("df", "p_asymptotic", "resamples", "p_log10_se", "p_at_floor")
  ranked <- c(intersect(first, offered), setdiff(offered, c(first, last)), intersect(last, offered))
  ranked <- intersect(ranked, names(rows))
  cells <- rbind(ranked, as.matrix(format(rows[ranked], digits = digits))[, seq_along(ranked)])
  widths <- apply(nchar(cells, "width", keepNA = FALSE), 2, max) + 1
  room <- getOption("width") - max(0, nchar(rownames(rows), "width"))
  kept <- ranked[cumsum(widths) < room | ranked == "p_value"]
  intersect(c("share", "affected_diff", share_columns, names(rows)), kept)
}

other_columns_note <- function(others, most_lines) {
  for (count in rev(seq_along(others))) {
    more <- if (count < length(others)) paste(" and", length(others) - count, "more; see names()")
    text <- paste0("Other columns: ", toString(others[seq_len(count)]), more)
    lines <- strwrap(text, getOption("width") + 1, exdent = 2)
    if (length(lines) <= most_lines) break
  }
  lines
}

rows_left_note <- function(count) if (count > 0) paste("... and", count_of(count, "more row"))

print_rows_left <- function(count) {
  if (count > 0) cat(rows_left_note(count), "; see summary()\n", sep = "")
}
