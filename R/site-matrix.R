# Data with sites in rows and samples in columns, and how blocks are read from them.

is_tabular <- function(x) length(dim(x)) == 2

is_numeric_or_missing <- function(x) is.numeric(x) || is.logical(x) && all(is.na(x))

# A numeric matrix from a matrix, a data frame or one site's vector. A matrix is never copied.
as_site_matrix <- function(x, name) {
  if (is.data.frame(x)) {
    return(data_frame_sites(x, name))
  }
  if (!is_numeric_or_missing(x) || length(dim(x)) > 2 || isS4(x) || inherits(x, "Surv")) {
    abort("`", name, "` must be a numeric vector, matrix or data frame, not ", describe(x), ".")
  }
  if (is.matrix(x)) x else matrix(as.double(x), 1, dimnames = list(NULL, names(x)))
}

data_frame_sites <- function(x, name) {
  columns <- as.list(x)
  kinds <- frame_kinds(columns, name)
  # The names come before the samples, though perhaps after row numbers or positions.
  id <- if (has_id_column(columns)) 1 else which(kinds == "text" & cumsum(kinds == "sample") == 0)
  id <- utils::head(id, 1)
  kinds[id] <- "names"
  if (any(kinds == "text")) {
    abort(
      "`", name, "` has columns that are not numeric: ", listing(names(columns)[kinds == "text"]),
      ". Only the first column may hold site names; the others must be samples."
    )
  }
  if (!all(kinds %in% c("sample", "names"))) {
    report_kinds(kinds[kinds != "names"], names(columns)[kinds != "names"], paste0("`", name, "`"))
  }
  ids <- if (length(id) > 0) as.character(columns[[id]]) else
    if (.row_names_info(x) > 0) rownames(x)
  columns <- columns[kinds == "sample"]
  values <- as.double(unlist(columns, use.names = FALSE))
  dim(values) <- c(nrow(x), length(columns))
  dimnames(values) <- list(ids, names(columns))
  values
}

frame_kinds <- function(columns, name) {
  usable <- vapply(columns, function(column) is_numeric_or_missing(column) && !is.array(column), NA)
  kinds <- rep("text", length(columns))
  first_rows <- lapply(columns[usable], function(column) as.double(utils::head(column, 500)))
  replace(kinds, usable, column_kinds(first_rows, names(first_rows), paste0("`", name, "`")))
}

# Numbers count as names only under a heading that says so.
has_id_column <- function(columns) {
  id_heading <- "^((site|cpg|probe|gene|target|row)[ ._]?)?(id|id_ref)$|^(site|cpg|probe|gene)$"
  length(columns) > 0 &&
    (!is_numeric_or_missing(columns[[1]]) || grepl(id_heading, tolower(names(columns)[1])))
}

# Any data that a two-sample test takes: `values` to read blocks from, their `site_names` and
# `sample_names`, and a container's `samples` and `annotation`.
site_source <- function(x, name, assay = NULL) {
  if (inherits(x, "tiltmix_reads")) {
    return(x$source)
  }
  if (is_container(x)) {
    return(list(
      values = readable_matrix(container_assay(x, assay, name), name),
      site_names = rownames(x), sample_names = colnames(x),
      samples = container_samples(x), annotation = container_annotation(x)
    ))
  }
  if (!is.null(assay)) {
    abort("`assay` goes with a SummarizedExperiment or an ExpressionSet, not ", describe(x), ".")
  }
  values <- readable_matrix(x, name)
  names <- dimnames(values)
  list(values = values, site_names = names[[1]], sample_names = names[[2]])
}

is_delayed <- function(x) is_s4_kind(x, "DelayedArray")

# Delayed and sparse matrices stay as they are, to be read a slab at a time.
readable_matrix <- function(x, name) {
  if (is_delayed(x)) {
    if (!is_tabular(x) || !DelayedArray::type(x) %in% c("double", "integer")) {
      abort(
        "`", name, "` must be a numeric matrix, not ", describe(x), " of type ",
        listing(DelayedArray::type(x)), "."
      )
    }
    return(x)
  }
  if (is_s4_kind(x, "dMatrix")) {
    return(x)
  }
  as_site_matrix(if (is_s4_kind(x, "DataFrame")) plain_frame(x) else x, name)
}

# `rows` of matrices that stand side by side. Only a lone double matrix can be read in place.
read_block <- function(matrices, rows, columns) {
  if (reads_in_place(matrices)) {
    return(matrix_block(matrices[[1]], rows, columns))
  }
  matrix_block(read_rows(matrices, rows), seq_along(rows), columns, sites = rows)
}

reads_in_place <- function(matrices) length(matrices) == 1 && is.double(matrices[[1]])

# A double matrix of any `rows`.
read_rows <- function(matrices, rows) {
  parts <- lapply(matrices, function(part) {
    if (is_delayed(part)) read_delayed_rows(part, rows) else as.matrix(part[rows, , drop = FALSE])
  })
  values <- if (length(parts) == 1) parts[[1]] else do.call(cbind, parts)
  if (!is.double(values)) storage.mode(values) <- "double"
  values
}

# Strips of columns keep the copies that delayed operations make small, and Ctrl-C prompt.
read_delayed_rows <- function(part, rows) {
  values <- matrix(NA_real_, length(rows), ncol(part))
  width <- whole_chunks(copied_values / max(length(rows), 1), chunk_shape(part)[2])
  for (strip in split(seq_len(ncol(part)), (seq_len(ncol(part)) - 1) %/% width)) {
    values[, strip] <- DelayedArray::extract_array(part, list(as.integer(rows), strip))
  }
  values
}

# Copied blocks are kept to about 32 MB, or 256 MB where a file's chunks call for it.
copied_values <- 4e6
most_copied_values <- 3.2e7

total_columns <- function(matrices) sum(vapply(matrices, ncol, 0))

max_block_rows <- function(matrices) {
  if (reads_in_place(matrices)) 65536 else ceiling(copied_values / total_columns(matrices))
}

# How many rows to read at a time. A file's chunk is unpacked whole for any part of it, so slabs
# end where chunks do.
slab_rows <- function(matrices) {
  chunk_rows <- max(vapply(matrices, function(part) chunk_shape(part)[1], 0))
  most <- ceiling(most_copied_values / total_columns(matrices))
  whole_chunks(max_block_rows(matrices), ceiling(chunk_rows / ceiling(chunk_rows / most)))
}

whole_chunks <- function(wanted, chunk) max(wanted %/% chunk, 1) * chunk

# Subsetting hides a file's chunks from chunkdim(), although they still set the cost of reading.
chunk_shape <- function(part) {
  if (!is_delayed(part)) {
    return(c(1, 1))
  }
  shapes <- c(list(DelayedArray::chunkdim(part)), seeds_of(part, DelayedArray::chunkdim))
  pmax(c(Find(function(shape) length(shape) == 2, shapes), 1, 1)[1:2], 1)
}

seeds_of <- function(part, describe_seed) DelayedArray::seedApply(part, describe_seed)

# Whether a matrix is only a reference to files, which another process can read for itself.
is_on_disk <- function(part) {
  in_file <- function(seed) isS4(seed) && methods::hasMethod(BiocGenerics::path, class(seed))
  is_delayed(part) && all(unlist(seeds_of(part, in_file)))
}
