# Reads PLINK's text files: .bim, .fam, and tables of phenotypes, covariates or components.

fam_columns <- c("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")

read_fam <- function(path) {
  source <- text_source(path, "x")
  is_header <- function(rows) are_id_headings(field(rows, 2)) & !looks_numeric(field(rows, 5))
  naming_file(source, {
    read <- read_plink_columns(source, fam_columns, is_header)
    phenotype <- subject_column(read$columns$PHENOTYPE, "PHENOTYPE", read$lines)
    list2DF(replace(read$columns, "PHENOTYPE", list(phenotype)))
  })
}

read_bim <- function(path) {
  source <- text_source(path, "x")
  is_header <- function(rows) grepl("^(bp|pos(ition)?)$", heading_keys(field(rows, 4)))
  headings <- c("chromosome", "id", "cM", "position", "A1", "A2")
  naming_file(source, {
    read <- read_plink_columns(source, headings, is_header, wanted = c(1:2, 4:6))
    bim <- read$columns
    position <- whole_values(bim$position)
    wrong <- match(TRUE, is.na(position))
    if (!is.na(wrong)) {
      abort_file(
        "its fourth column must hold positions, but line ", read$lines[wrong], " has ",
        listing(bim$position[wrong]), "."
      )
    }
  })
  unnamed <- which(bim$id %in% c(".", ""))
  parts <- lapply(bim[c("chromosome", "position", "A2", "A1")], `[`, unnamed)
  bim$id[unnamed] <- do.call(paste, c(parts, sep = ":"))
  list2DF(replace(bim, "position", list(position)))
}

# Everything is read as text, since an id may be 007 and an allele T.
read_plink_columns <- function(source, headings, is_header, wanted = seq_along(headings)) {
  width <- length(headings)
  fits <- vapply(separator_trials(source), function(rows) sum(rows$filled == width), 0)
  read <- function(separator) all_fields(source, separator, wanted)
  rows <- read(field_separators[which.max(fits)])
  # Tabs and spaces may be mixed.
  if (which.max(fits) == 1 && any(rows$filled != width)) rows <- read("")
  first <- keep_fields(first_fields(field_separators[which.max(fits)], source), 1)
  skipped <- isTRUE(is_header(first)) & seq_along(rows$lines) == 1 |
    rows$filled != width & grepl("^(#|sep=)", field(rows, 1), perl = TRUE)
  rows <- keep_fields(rows, !skipped)
  wrong <- match(TRUE, rows$filled != width)
  if (!is.na(wrong)) {
    abort_file(
      "it must have ", width, " columns in every line, but line ", rows$lines[wrong], " has ",
      rows$filled[wrong], "."
    )
  }
  columns <- lapply(seq_along(wanted), field, fields = rows)
  list(columns = stats::setNames(columns, headings[wanted]), lines = rows$lines)
}

# "FID", "IID" or "SID" for the headings of PLINK's ids, however they are written; otherwise NA.
id_headings <- function(headings) {
  c("FID", "FID", "IID", "SID")[match(heading_keys(headings), c("fid", "famid", "iid", "sid"))]
}

are_id_headings <- function(cells) !is.na(id_headings(cells))

# A table of subjects in PLINK's layout, which can be far larger than a sample sheet, or in any
# that read_samples() takes. `ids` are the subjects' own, which show a file without a header.
read_subjects <- function(path, name, ids) {
  source <- text_source(path, name)
  stem <- if (name == "covariates") "COV" else "PHENO"
  if (grepl("[.]eigenvec([.]|$)", path, ignore.case = TRUE)) stem <- "PC"
  naming_file(source, {
    trials <- separator_trials(source)
    headers <- lapply(trials, plink_header, ids = ids, stem = stem)
    fits <- vapply(headers, function(header) header$fit %or% 0, 0)
    if (max(fits) > 0.5) {
      best <- which.max(fits)
      read <- read_columns(source, field_separators[best], headers[[best]])
      subject_frame(read$columns, read$lines)
    } else {
      sample_sheet(first_records(source), source)
    }
  })
}

# The `headings`, the `header_line` and the share of rows that `fit` them, or NULL. A file without
# a header has FID and IID, and then columns that are numbered after `stem`.
plink_header <- function(rows, ids, stem) {
  heads_iid <- function(k) id_headings(field(rows, k)) %in% "IID"
  row <- match(TRUE, heads_iid(1) | heads_iid(2))
  if (!is.na(row)) {
    headings <- row_cells(rows, row)
    fit <- mean(rows$filled[-seq_len(row)] == length(headings))
    return(if (!is.na(fit)) list(headings = headings, header_line = rows$lines[row], fit = fit))
  }
  first <- if (length(rows$lines) > 0) row_cells(rows, 1) else ""
  values <- parse_cells(sub(",", ".", first[-(1:2)], fixed = TRUE), ".")
  named <- stem == "PC" || any(field(rows, 2) %in% ids) && !is_identifier_heading(first[1])
  if (length(first) > 2 && named && !any(values$is_text)) {
    headings <- c("FID", "IID", paste0(stem, seq_along(values$value)))
    list(headings = headings, header_line = 0, fit = mean(rows$filled == length(headings)))
  }
}

subject_frame <- function(columns, lines) {
  columns <- columns[nzchar(names(columns))]
  values <- which(!are_id_headings(names(columns)))
  columns[values] <- Map(subject_column, columns[values], names(columns)[values], list(lines))
  list2DF(stats::setNames(columns, make.unique(names(columns))))
}

subject_column <- function(cells, heading, lines) {
  cells[is_registry_gap(cells)] <- ""
  parsed <- parse_cells(cells, ".")
  if (!any(parsed$is_text)) {
    return(parsed$value)
  }
  if (all(looks_numeric(cells[parsed$is_text]))) {
    parsed <- parse_cells(cells, guess_decimal(cbind(cells), lines))
  }
  if (!any(parsed$is_text)) {
    return(parsed$value)
  }
  warn_if_nearly_numbers(cells, parsed, heading, lines)
  # PLINK 2 writes NONE for a missing category.
  convert_labels(replace(cells, cells == "NONE", ""))
}
