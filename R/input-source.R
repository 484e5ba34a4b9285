# One description of the data, whether they are a matrix, a container or read counts.

# Any data that a two-sample test takes: `values` to read blocks from, their `site_names` and
# `sample_names`, and a container's `samples` and `annotation`.
site_source <- function(x, name, assay = NULL) {
  if (inherits(x, "tiltmix_reads")) {
    return(x$source)
  }
  if (is_container(x)) {
    return(container_sites(x, container_assay(x, assay, name), name))
  }
  if (!is.null(assay)) {
    abort("`assay` goes with a SummarizedExperiment or an ExpressionSet, not ", describe(x), ".")
  }
  values <- readable_matrix(x, name)
  names <- dimnames(values)
  list(values = values, site_names = names[[1]], sample_names = names[[2]])
}

container_sites <- function(x, values, name) {
  names <- container_dimnames(x)
  if (!is.null(list_assay(x)) && !is.null(.subset2(x, "weights"))) {
    inform("The precision weights in `", name, "` are not used.")
  }
  list(
    values = readable_matrix(values, name), site_names = names[[1]], sample_names = names[[2]],
    samples = container_samples(x), annotation = container_annotation(x)
  )
}
