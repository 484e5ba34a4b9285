# Tables of subjects for hmvd(): read from files, and keyed by the names that the genotypes have.

# `y`, `covariates` and `data`, with files read. A column's name outranks a file of that name.
subject_tables <- function(y, covariates, data, source) {
  data <- subject_table(data, "data", source)
  columns <- c(names(source$samples), names(data))
  covariates <- subject_table(covariates, "covariates", source, columns)
  named <- if (inherits(covariates, "formula")) all.vars(covariates) else
    if (is.character(covariates)) covariates
  if ("." %in% named) named <- setdiff(names(data), if (is.character(y)) y)
  list(
    y = subject_table(y, "y", source, columns),
    covariates = without_plink_gaps(covariates, names(covariates)),
    data = without_plink_gaps(data, named)
  )
}

# In PLINK's tables a covariate of -9 is missing, unless it is an ordinary value of its column.
without_plink_gaps <- function(table, columns) {
  for (column in intersect(attr(table, "from_plink"), columns)) {
    values <- table[[column]]
    coded <- which(as.character(values) == "-9")
    if (length(coded) == 0) next
    if (is.numeric(values) && any(abs(values[-coded] + 9) <= 2, na.rm = TRUE)) {
      warn(
        "The covariate ", listing(column), " has -9 among values near it, and it is kept. If it ",
        "is PLINK's code for a missing value, write NA instead."
      )
    } else {
      inform("Took -9 in the covariate ", listing(column), " as missing, as PLINK does.")
      table[[column]][coded] <- NA
    }
  }
  table
}

# `given` is the argument `name`. Several files are put side by side.
subject_table <- function(given, name, source, columns = NULL) {
  are_paths <- is.character(given) && length(given) %in% 1:20 && is.null(dim(given)) &&
    (name == "data" || all(vapply(given, is_path, NA) & !given %in% columns))
  if (!are_paths) {
    return(keyed_by_iid(given, name, source))
  }
  ids <- source$samples$IID %or% source$sample_names
  tables <- lapply(given, function(path) keyed_by_iid(read_subjects(path, name, ids), name, source))
  if (length(tables) == 1) tables[[1]] else joined_subjects(tables, name, source$sample_names)
}

# A subject that one table lacks has missing values in its columns.
joined_subjects <- function(tables, name, sample_names) {
  parts <- lapply(tables, function(table) {
    ids <- table_sample_names(table, rownames(table), sample_names, name, variables = TRUE)
    keys <- if (!is.null(ids$names)) matching_keys(ids$names, sample_names)
    repeated <- any(keys$given[duplicated(keys$given)] %in% keys$samples)
    if (!isTRUE(keys$found > 0) || repeated) {
      abort_data("Each file in `", name, "` must name the subjects of `x`, and each only once.")
    }
    lapply(table[!seq_along(table) %in% ids$columns], `[`, match(keys$samples, keys$given))
  })
  columns <- do.call(c, unname(parts))
  repeated <- unique(names(columns)[duplicated(names(columns))])
  if (length(repeated) > 0) {
    warn("Several files in `", name, "` have ", listing(repeated), ". The later get suffixes.")
  }
  names(columns) <- make.unique(names(columns))
  structure(
    frame_of(c(list(sample = sample_names), columns), length(sample_names)),
    from_plink = unlist(lapply(tables, attr, "from_plink"))
  )
}

# A table with PLINK's FID and IID gets one column of names in their place, as FID is no covariate.
keyed_by_iid <- function(given, name, source) {
  heading <- if (is.data.frame(given)) id_headings(names(given))
  if (!"IID" %in% heading || !isTRUE(source$genotyped) && !"FID" %in% heading) {
    return(given)
  }
  given <- as.data.frame(given)
  ids <- as_names(given[[match("IID", heading)]])
  if ("FID" %in% heading) {
    ids <- family_member_names(as_names(given[[match("FID", heading)]]), ids, name, source)
  }
  kept <- given[is.na(heading) & !is_sample_heading(names(given))]
  structure(frame_of(c(list(sample = ids), kept), length(ids)), from_plink = names(kept))
}

# Each row's name in `source`. As in PLINK, a subject is known by both ids.
family_member_names <- function(families, ids, name, source) {
  joined <- paste(families, ids, sep = "_")
  own <- list(
    families = source$samples[["FID"]] %or% source$samples[["pedigree"]],
    ids = source$samples[["IID"]] %or% source$samples[["member"]]
  )
  if (any(lengths(own) == 0)) {
    found <- function(names) sum(names %in% source$sample_names)
    return(if (found(joined) > found(ids)) joined else ids)
  }
  own <- lapply(own, as_names)
  family <- common_spelling(families, own$families)
  person <- common_spelling(ids, own$ids)
  rows <- match(paste(family$given, person$given), paste(family$samples, person$samples))
  elsewhere <- is.na(rows) & person$given %in% person$samples[!seq_along(own$ids) %in% rows]
  unstated <- lacks_families(families, ids) || lacks_families(own$families, own$ids)
  if (any(elsewhere) && unstated && !anyDuplicated(own$ids)) {
    inform("Matched `", name, "` to the subjects by IID alone, as one side has no family ids.")
    return(ids)
  }
  if (any(elsewhere)) {
    report_other_families(paste(families, ids)[elsewhere], any(!is.na(rows)), name)
  }
  ifelse(is.na(rows), paste0(ids, " (family ", families, ")"), source$sample_names[rows])
}

# Where there are no families, programs write 0 or repeat the IID.
lacks_families <- function(families, ids) {
  all(families %in% c("0", "", NA)) || identical(families, ids)
}

report_other_families <- function(subjects, any_matched, name) {
  (if (any_matched) warn else abort_data)(
    "In `", name, "`, ", count_of(length(subjects), "subject has", "subjects have"), " an IID of ",
    "`x` under another family id, and cannot be matched: ", listing(subjects, 3), ". Correct the ",
    "column FID, or remove it to match by IID alone."
  )
}
