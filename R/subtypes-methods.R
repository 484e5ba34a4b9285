# Printing and tidying the result of find_subtypes().

#' @export
as.data.frame.tiltmix_subtypes <- function(x, ...) x$subtypes

#' @exportS3Method generics::tidy
tidy.tiltmix_subtypes <- function(x, ...) as_tidy(x$subtypes) # nolint: object_name_linter.

#' @export
print.tiltmix_subtypes <- function(x, digits = 3, ...) {
  print_subtypes(summary(x), digits)
  if (nrow(x$associations) > 0) {
    columns <- listing(unique(x$associations$column))
    writeLines(strwrap(paste0("Some subtypes go with ", columns, "; see summary().")))
  }
  invisible(x)
}

#' @export
summary.tiltmix_subtypes <- function(object, ...) {
  structure(class = "summary.tiltmix_subtypes", c(
    object[c("subtypes", "associations", "about")],
    list(
      n_samples = nrow(object$members), has_columns = length(object$samples) > 0,
      n_outside = sum(rowSums(object$members > 0.5, na.rm = TRUE) == 0)
    )
  ))
}

#' @export
print.summary.tiltmix_subtypes <- function(x, digits = 3, ...) {
  print_subtypes(x, digits)
  if (nrow(x$subtypes) == 0) {
    return(invisible(x))
  }
  if (x$n_outside > 0) writeLines(paste0("In no subtype: ", count_of(x$n_outside, "sample"), "."))
  links <- x$associations
  if (nrow(links) > 0) {
    writeLines(c("", "What goes with each subtype:"))
    lines <- paste0(links$subtype, "  ", links$column, ": ", links$detail, " (p = ")
    # A sheet of TCGA's has hundreds of columns.
    shown <- stats::ave(links$p_value, links$subtype, FUN = seq_along) <= 5
    writeLines(paste0("  ", lines, signif(links$p_value, 2), ")")[shown])
    if (!all(shown)) writeLines(paste("  ... and", sum(!shown), "more in $associations"))
  } else if (x$has_columns) {
    writeLines("No other column of the sample table goes with a subtype.")
  }
  if (!x$has_columns) writeLines("Give the sample table as `data`, to check for chips and sex.")
  invisible(x)
}

print_subtypes <- function(x, digits) {
  table <- x$subtypes
  skipped <- x$about$n_sites - x$about$n_usable
  writeLines(paste0(
    if (nrow(table) == 0) "No subtype" else count_of(nrow(table), "subtype"), " among ",
    count_of(x$n_samples, "sample"), " at ", count_of(x$about$n_usable, "site"),
    if (skipped > 0) paste0(" (", format_count(skipped), " more were too even or too sparse)")
  ))
  writeLines(pack_lines(x$about$notes, ";"))
  if (nrow(table) == 0) {
    return(invisible())
  }
  hidden <- c("subtype", "locus", "evidence", "n_control", if (all(is.na(table$within))) "within")
  rows <- data.frame(table[setdiff(names(table), hidden)], row.names = table$subtype)
  rows$separation <- round(rows$separation, 1)
  rows$change <- signif(rows$change, 2)
  if (!is.null(rows$within)) rows$within[is.na(rows$within)] <- ""
  for (name in intersect(c("p_value", "p_adjusted"), names(rows))) {
    rows[[name]] <- vapply(rows[[name]], format, "", digits = max(digits - 1, 1))
  }
  if (!is.null(rows$p_value) && !is.null(rows$within)) rows$p_value <- NULL
  print(rows, digits = digits)
  local <- table[!is.na(table$locus), ]
  extent <- ifelse(grepl(":", local$locus), "locus", "chromosome")
  writeLines(sprintf("%s rests on one %s, %s.", local$subtype, extent, local$locus))
  graded <- table$subtype[table$separation < 4]
  if (length(graded) > 0) {
    writeLines(strwrap(paste0("Not clearly apart, so perhaps a gradient: ", toString(graded), ".")))
  }
}
