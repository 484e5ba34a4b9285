# Labels and numbers as people write them.

trim_label <- function(label) composed(trimws(as.character(label), whitespace = "[\\h\\v]"))

# An accented letter can be one character or two, which look the same.
composed <- function(labels) {
  wide <- grep("[^ -~]", labels, perl = TRUE, useBytes = TRUE)
  text <- enc2utf8(labels[wide])
  valid <- which(validUTF8(text) & Encoding(text) == "UTF-8")
  if (length(valid) > 0) {
    labels[wide[valid]] <- core_value(.Call(wrap__composed_labels, list(labels = text[valid])))
  }
  labels
}

label_key <- function(label) tolower(trim_label(label))

is_blank <- function(values) {
  if (is.numeric(values)) {
    return(!is.finite(values))
  }
  labels <- trim_label(values)
  is.na(values) | !nzchar(labels) | is_registry_gap(labels)
}

# How TCGA, cBioPortal and the GDC write that a clinical value is missing.
is_registry_gap <- function(labels) {
  pattern <- "^(\\[(not [a-z]+|unknown|discrepancy|pending|completed)\\]|'--)$"
  grepl(pattern, labels, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)
}

# Long identifiers keep every digit.
number_labels <- function(numbers) {
  ifelse(numbers == round(numbers), sprintf("%.0f", numbers), as.character(numbers))
}

# Each cell's `value`, and whether it `is_text`: neither a number nor a way to write "missing".
parse_cells <- function(cells, decimal) {
  core_value(.Call(wrap__table_cells, list(cells = as.character(cells), decimal = decimal)))
}

# The name of the row that `code` takes from a matrix, as `betas[site, ]` does, or else NULL. Only
# names and constants are looked up, so that nothing is computed twice. Code that came through a
# caller's `...` belongs elsewhere than `where`, so it must give the `values` again.
name_of_row <- function(code, values, where) {
  is_row <- is.call(code) && length(code) == 4 && identical(code[[1]], quote(`[`))
  if (!is_row || !all(all.names(code) %in% c("[", "$", all.vars(code)))) {
    return(NULL)
  }
  find <- function() {
    row <- eval(code[[3]], where)
    if (is.character(row)) row else rownames(eval(code[[2]], where))[row]
  }
  name <- tryCatch(if (identical(eval(code, where), values)) find(), error = function(e) NULL)
  if (length(name) == 1 && !is.na(name)) name
}

# The call's data, for printing. Values pasted in by do.call() are cut short.
name_of_data <- function(x, y, group) {
  text <- function(code) deparse(code, width.cutoff = 60, nlines = 1)
  paste(c(text(x), if (!is.null(y)) c("and", text(y)), if (!is.null(group)) c("by", text(group))),
    collapse = " "
  )
}
