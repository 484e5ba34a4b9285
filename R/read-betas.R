#' Read methylation values and sample sheets
#'
#' `read_betas()` reads a table with sites in rows and samples in columns, and `read_samples()` one
#' with a row for each sample. Both take files as other programs and spreadsheets save them, and
#' leave names as they are written.
#'
#' @section Files:
#' Columns may be separated by tabs, commas, semicolons, bars or spaces, and a file may be gzipped.
#' The usual words for a missing value are understood. Both functions read GEO's series-matrix
#' files. Where a file can be read in two ways, an error names the line and says how to settle it.
#'
#' @section Values:
#' Any numbers can be read, except raw intensities. Sites are named from a column of text, or else
#' by their positions, as in `chr1:100-200`. Columns that are not samples, such as detection
#' p-values, are left out with a message; choose with `columns` if that goes wrong. A warning names
#' values that do not fit, such as -999 among betas.
#'
#' Several files are put side by side, with their sites matched by name. Name the samples of
#' one-sample files, such as the GDC's, as in `c(A = "a.txt", B = "b.txt")`.
#'
#' @section Sample sheets:
#' Give the result to a test as `data`. Of an Illumina sheet the `[Data]` section is read, and
#' `Basename` is added: the chip and position by which arrays are often named.
#'
#' @section Limits:
#' A file may have 100 million lines, and a sample sheet 5 million cells; `vignette("methods")` has
#' the other limits.
#'
#' @param file The path of the file; for `read_betas()`, one or more.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param decimal The decimal mark, `"."` or `","`. By default it is recognised.
#' @param encoding The encoding of a file that is in neither UTF-8 nor UTF-16, such as
#'   `"windows-1252"` or `"shift_jis"`.
#' @param threads The most threads to use.
#' @param columns The columns to read as samples, by their headings or their numbers in the file.
#'   One column of text among them gives the site names.
#' @param na Further codes for a missing value, such as `c(-999, "failed")`.
#' @param max_detection_p Values whose detection p-value in the file is above this become `NA`.
#'   By default none is masked.
#' @return `read_betas()` returns a numeric matrix with the names of the sites and samples, and
#'   `read_samples()` a data frame.
#' @examples
#' betas_file <- tempfile(fileext = ".csv")
#' writeLines(c("cpg;A-1;Detection Pval;B-2;Detection Pval", "cg01;0,12;0;0,85;0,03"), betas_file)
#' read_betas(betas_file)
#' read_betas(betas_file, max_detection_p = 0.01)
#'
#' sheet_file <- tempfile(fileext = ".csv")
#' writeLines(c("[Data]", "Sample_Name,Group,Age", "A-1,normal,61", "B-2,tumour,"), sheet_file)
#' read_samples(sheet_file)
#' unlink(c(betas_file, sheet_file))
#' @export
read_betas <- function(file, ..., decimal = NULL, encoding = NULL,
                       threads = getOption("tiltmix.threads", 2), columns = NULL, na = NULL,
                       max_detection_p = NULL) {
  check_dots(...)
  check_given(file)
  several <- is.character(file) && length(file) > 1
  sources <- lapply(if (several) unname(file) else list(unname(file)), table_source, encoding)
  check_decimal(decimal)
  if (!is.null(max_detection_p)) max_detection_p <- check_number(max_detection_p, min = 0, max = 1)
  options <- list(
    decimal = decimal, threads = check_threads(threads), columns = check_columns(columns),
    na = check_na(na), max_detection_p = max_detection_p
  )
  betas <- if (several) join_betas(sources, options, names(file)) else
    read_beta_file(sources[[1]], options)
  repeated <- unique(colnames(betas)[duplicated(colnames(betas))])
  if (length(repeated) > 0) warn("Some sample names repeat in `file`: ", listing(repeated), ".")
  betas
}

check_columns <- function(columns) {
  if (is.null(columns) || is.character(columns) && length(columns) > 0 && !anyNA(columns)) {
    return(columns)
  }
  if (!is.numeric(columns)) {
    abort("`columns` must be headings or column numbers, not ", describe(columns), ".")
  }
  check_number(columns, min = 1, whole = TRUE, several = TRUE)
}
