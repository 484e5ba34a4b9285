# The counts of several samples as join_counts() gives them. Anything else passes unchanged.
as_joined_counts <- function(x) {
  kind <- methylkit_class(x)
  if (kind == "methylBaseDB") {
    abort("Load methylKit's database into memory first, with `as(x, \"methylBase\")`.")
  }
  if (kind == "methylBase") {
    return(structure(methylbase_counts(x), treatment = attr(x, "treatment")))
  }
  is_sample <- function(part) nzchar(methylkit_class(part)) || is.data.frame(part)
  listed <- !is.object(x) && is.list(x) && length(x) > 0 && all(vapply(x, is_sample, NA))
  if (!listed && !grepl("^methylRawList", kind)) {
    return(x)
  }
  structure(join_counts(x), treatment = attr(x, "treatment"))
}

methylbase_counts <- function(x) {
  columns <- bare_list(x)
  counts <- function(slot) {
    values <- do.call(cbind, unname(columns[attr(x, slot)]))
    colnames(values) <- attr(x, "sample.ids")
    # unite() leaves NA where a sample has no reads.
    replace(values, is.na(values), 0L)
  }
  places <- if (identical(attr(x, "resolution"), "region")) columns[c("start", "end")] else
    list(position = columns$start)
  sites <- list2DF(c(list(chromosome = as.factor(columns$chr)), places, columns["strand"]))
  new_counts(sites, counts("numCs.index"), counts("coverage.index"))
}
