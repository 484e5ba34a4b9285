#' Read the methylation counts that an aligner wrote
#'
#' Reads one sample's per-cytosine counts, plain or gzipped, into one form whose positions count
#' from 1.
#'
#' @section Formats:
#' | `format` | written by |
#' | --- | --- |
#' | `"bismark_coverage"`, `"bismark_merged"`, `"bismark_report"` | Bismark |
#' | `"methyldackel"` | MethylDackel, and Bismark as `.zero.cov` |
#' | `"bedmethyl"` | `modkit pileup`, ENCODE, gemBS |
#' | `"cgmap"`, `"allc"`, `"pacbio"` | BS-Seeker2, methylpy, pb-CpG-tools |
#' | `"methylkit"`, `"bsmap"`, `"dss"`, `"dnmtools"`, `"biscuit"`, `"nanopolish"` | those tools |
#' | `"table"` | any other, read by its headings or `columns` |
#'
#' @section What can go wrong:
#' * Where it is in doubt which column is which, or whether positions count from 0, a message or an
#'   error says how to settle it.
#' * A cytosine report written with `--zero_based` looks like any other. Give
#'   `columns = c(start = 2)`.
#' * A bedGraph with four columns has no counts, and is refused.
#' * A truncated file or a bad line is an error that names the line. Only an uncompressed file that
#'   was cut exactly at the end of a line passes for a whole one.
#'
#' @param file The path of one file.
#' @inheritParams plemt
#' @param format `"auto"` to detect the format, or a name from the table below.
#' @param context Keep only these of `"CG"`, `"CHG"` and `"CHH"`. The file must state contexts.
#' @param merge_strands Whether to add up the two cytosines of each CpG, at the plus strand's
#'   position. The file must state strands, and either contexts or only CpGs.
#' @param modification Which rows of a bedMethyl file to read: `"5mC"`, `"5hmC"`, `"6mA"`, `"4mC"`,
#'   or `"any"` for 5mC and 5hmC together, as bisulphite sequencing counts them.
#' @param columns The headings or numbers of columns, named by what they hold: `chromosome`;
#'   `position` (counted from 1) or `start` (from 0); `strand`; `context`; and two of `methylated`,
#'   `unmethylated` and `coverage`, or `coverage` with `fraction` or `percent`. Those left out are
#'   detected.
#' @param na Codes for a missing count, such as `c("NA", -1)`. Such a site gets no reads.
#' @param merge_repeats Whether to add up the rows of a site that has several, as where two runs'
#'   files were pasted together.
#' @return A data frame of each site's `chromosome`, `position`, `strand` (`"*"` if unknown or
#'   merged), `context`, `methylated` reads and `coverage`. Rows are in the file's order, or sorted
#'   if merged. The format is in `attr(, "format")`.
#' @seealso [join_counts()] for several samples, and [msc()] to call the sites.
#' @examples
#' # A simulated Bismark cytosine report.
#' file <- system.file("extdata", "simulated.CpG_report.txt.gz", package = "tiltmix")
#' counts <- read_counts(file)
#' head(counts)
#' attr(counts, "format")
#'
#' head(read_counts(file, merge_strands = TRUE))
#' @export
read_counts <- function(file, ..., format = "auto", context = NULL, merge_strands = FALSE,
                        modification = "5mC", columns = NULL, na = NULL, merge_repeats = FALSE,
                        threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  source <- counts_file(file)
  options <- count_options(format, context, merge_strands, modification, columns, na, merge_repeats)
  request <- c(source, options, threads = check_threads(threads))
  bar <- progress_bar(1, check_progress(progress))
  on.exit(bar$close())
  found <- core_value(.Call(wrap__read_counts_file, request, bar$callback()), kind = "file")
  bar$update(1)
  for (note in found$notes) inform(source$name, ": ", note)
  for (doubt in found$warnings) warn(source$name, ": ", doubt)
  structure(list2DF(found$columns), format = found$format)
}

count_formats <- c(
  "bismark_coverage", "bismark_merged", "bismark_report", "methyldackel", "methylkit", "bedmethyl",
  "cgmap", "allc", "bsmap", "dss", "dnmtools", "pacbio", "biscuit", "nanopolish", "table"
)

count_options <- function(format, context, merge_strands, modification, columns, na,
                          merge_repeats) {
  if (is.character(format)) format <- tolower(format)
  if (!is.null(na) && !is.atomic(na)) abort("`na` must be a vector, not ", describe(na), ".")
  options <- list(
    format = check_choice(format, c("auto", count_formats)),
    contexts = check_contexts(context) - 1L,
    modification = check_choice(modification, c("5mC", "5hmC", "any", "6mA", "4mC")),
    merge_strands = check_flag(merge_strands),
    merge_repeats = check_flag(merge_repeats),
    na = enc2utf8(trimws(paste(na)))
  )
  if (options$merge_strands && options$modification == "6mA") {
    abort("`merge_strands` adds up the cytosines of a CpG, and so does not go with 6mA.")
  }
  c(options, check_count_columns(columns))
}

# Rust knows a start as a position that counts from 0, and a fraction or percentage as a level.
check_count_columns <- function(columns) {
  roles <- c(
    chromosome = "chromosome", position = "position", start = "position", strand = "strand",
    context = "context", methylated = "methylated", unmethylated = "unmethylated",
    coverage = "coverage", fraction = "level", percent = "level"
  )
  given <- names(columns)
  if (!is.null(columns) && (!is.vector(columns) || !all(vapply(columns, is_column, NA)))) {
    abort("`columns` must be headings or numbers of columns, not ", describe(columns), ".")
  }
  if (length(given) < length(columns) || !all(given %in% names(roles))) {
    abort(
      "`columns` must be named by what they hold, as in `c(methylated = 4, coverage = 5)`. ",
      "The names are ", listing(names(roles), Inf), "."
    )
  }
  # c() turns numbers that stand beside headings into text.
  columns <- lapply(columns, function(x) if (grepl("^[1-9][0-9]{0,4}$", x)) as.integer(x) else x)
  if (anyDuplicated(roles[given]) || anyDuplicated(columns)) {
    abort("`columns` must give each column one meaning, and each meaning one column.")
  }
  either <- function(yes, no) if (any(c(yes, no) %in% given)) yes %in% given
  list(
    columns = stats::setNames(columns, roles[given]),
    zero_based = either("start", "position"), percent = either("percent", "fraction")
  )
}

is_column <- function(x) {
  length(x) == 1 && !is.na(x) && (is.character(x) || is.numeric(x) && x %in% seq_len(65536))
}

# Rust takes the path as bytes, and the name for its messages.
counts_file <- function(file) {
  list(path = charToRaw(enc2native(check_counts_file(file))), name = enc2utf8(listing(file)))
}

check_counts_file <- function(file) {
  if (missing(file)) abort("`file` is missing. Give the path of a file of counts.")
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    abort(
      "`file` must be the path of one file, not ", describe(file), ".",
      if (is.character(file) && length(file) > 1) {
        " Join several with `join_counts()`, or read each with `lapply(files, read_counts)`."
      }
    )
  }
  if (dir.exists(file)) abort_file("`file` must be a file, but ", listing(file), " is a folder.")
  if (!file.exists(file)) {
    abort_file("`file` ", listing(file), " does not exist. The working directory is ", getwd(), ".")
  }
  path.expand(file)
}

# The contexts' places among CG, CHG and CHH.
check_contexts <- function(context) {
  if (is.null(context)) {
    return(integer())
  }
  known <- c("CG", "CHG", "CHH")
  labels <- is.character(context) || is.factor(context)
  places <- if (labels) match(sub("CPG", "CG", toupper(context), fixed = TRUE), known)
  if (length(places) == 0 || anyNA(places)) {
    abort("`context` must be NULL or some of ", listing(known), ", not ", describe(context), ".")
  }
  places
}
