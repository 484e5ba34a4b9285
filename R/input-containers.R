# Bioconductor's containers: SummarizedExperiment, eSet and their subclasses, and limma's and
# edgeR's lists.

is_eset <- function(x) is_s4_kind(x, "eSet")

# For each of limma's and edgeR's classes, the element with the values and its name as an assay.
list_assays <- list(
  EList = c(exprs = "E"), MAList = c(M = "M"), EListRaw = c(intensities = "E"),
  DGEList = c(counts = "counts")
)

list_assay <- function(x) if (is.object(x) && typeof(x) == "list") list_assays[[class(x)[1]]]

is_container <- function(x) {
  is_s4_kind(x, "SummarizedExperiment") || is_eset(x) || !is.null(list_assay(x))
}

container_dimnames <- function(x) {
  if (is.null(list_assay(x))) dimnames(x) else dimnames(container_assays(x)[[1]])
}

# The assays as they are stored, in memory or on disk. Naming their rows and columns could copy
# them, so take those from container_dimnames().
container_assays <- function(x) {
  assays <- if (!is.null(list_assay(x))) {
    lapply(list_assay(x), function(element) as.matrix(.subset2(x, element)))
  } else if (is_eset(x)) {
    as.list(Biobase::assayData(x))[Biobase::assayDataElementNames(x)]
  } else {
    as.list(SummarizedExperiment::assays(x, withDimnames = FALSE))
  }
  stats::setNames(assays, names(assays) %or% character(length(assays)))
}

container_assay <- function(x, assay = NULL, name = "x") {
  assays <- container_assays(x)
  available <- names(assays)
  derives <- identical(assay, "M") && !any(tolower(available) %in% c("m", "mvalues"))
  # An error raised inside an S4 call would lose its class.
  chosen <- if (derives) default_assay(available, name) else choose_assay(available, assay, name)
  if (derives) m_values(assays[[chosen]], name) else assays[[chosen]]
}

# As minfi's getM() makes them. Values on disk stay there.
m_values <- function(betas, name) {
  betas <- readable_matrix(betas, name)
  if (!is_delayed(betas)) betas <- as.matrix(betas)
  ends <- suppressWarnings(range(betas, na.rm = TRUE))
  if (ends[1] < 0 || ends[2] > 1) {
    abort_data(
      "`", name, "` has no assay \"M\", nor beta values to derive it from: its values run from ",
      signif(ends[1], 3), " to ", signif(ends[2], 3), "."
    )
  }
  inform(
    "Derived M-values from the beta values.",
    if (any(ends %in% 0:1)) {
      " Betas of exactly 0 or 1 become infinite; to keep their sites, test the beta values."
    }
  )
  log2(betas / (1 - betas))
}

# Assays that are not fit to test, by their names in lower case, and what to do about them.
raw_assays <- list(
  list(names = c("green", "red", "greensd", "redsd", "nbeads"), advice = paste(
    "raw intensities. Normalise them and convert them to beta values first, as with",
    "`minfi::ratioConvert(minfi::preprocessNoob(x))`"
  )),
  list(names = "intensities", advice = paste(
    "raw intensities. Normalise them first, as with `limma::normalizeBetweenArrays(x)`"
  )),
  list(names = c("meth", "unmeth", "methylated", "unmethylated"), advice = paste(
    "methylated and unmethylated signals. Convert them to beta values first, as with",
    "`minfi::ratioConvert(x)`"
  )),
  list(names = c("cov", "coverage"), advice = paste(
    "read counts. Give the methylated reads to `subset_test()`, with `coverage`. Ratios, as from",
    "`bsseq::getMeth()`, give false discoveries where the groups' depths differ"
  )),
  list(names = c("counts", "count", "raw_counts"), advice = paste(
    "counts, which depend on sequencing depth. Normalise them first, as with",
    "`edgeR::cpm(x, log = TRUE)`"
  ))
)

# The position of the assay to use.
choose_assay <- function(available, assay, name) {
  if (!is.null(assay) && length(available) > 0) {
    return(named_assay(available, assay))
  }
  chosen <- default_assay(available, name)
  if (length(available) > 1) {
    shown <- if (nzchar(available[chosen])) listing(available[chosen]) else chosen
    inform("Using the assay ", shown, ". Use `assay` to choose another.")
  }
  chosen
}

default_assay <- function(available, name) {
  if (length(available) == 0) abort_data("`", name, "` has no assay.")
  usable <- usable_assays(available)
  if (length(usable) == 0) refuse_raw_assays(available, assay_keys(available), name)
  usable[1]
}

# The positions of the assays whose names let them be tested, the most usual first.
usable_assays <- function(available) {
  keys <- assay_keys(available)
  usable <- which(!keys %in% c(unlist(lapply(raw_assays, `[[`, "names")), "cn", "pvals", "detp"))
  usual <- match(c("beta", "betas", "m", "mvalues", "exprs", "logcounts"), keys)
  union(usual[!is.na(usual)], usable)
}

# What each name says that its assay holds, or NA.
assay_roles <- function(names) {
  words <- tolower(gsub("[^A-Za-z]+", " ", gsub("([a-z])([A-Z])", "\\1 \\2", names)))
  patterns <- c(
    level = "beta|\\b(ratios?|levels?|frac(tion)?|perc(ent(age)?)?|pct|prop(ortion)?|freq.*)\\b",
    unmethylated = "(un|non) ?meth|^((num|n) ?)?(u|um|ts?)( ?(reads|counts?))?$",
    coverage = "\\bcov(erage|g)?\\b|\\btot(al|\\b)|depth|^(n|dp|n ?valid.*)$",
    methylated = "meth|^((num|n) ?)?(m|m ?c|x|cs?|mod)( ?(reads|counts?))?$"
  )
  vapply(trimws(words), function(name) {
    names(patterns)[match(TRUE, vapply(patterns, grepl, NA, name, perl = TRUE))]
  }, "", USE.NAMES = FALSE)
}

# Beside a coverage or a U, as in a BSseq object, M is no M-value.
assay_keys <- function(available) {
  keys <- tolower(available)
  roles <- assay_roles(available)
  raw <- roles %in% c("methylated", "unmethylated", "coverage") | keys %in% c("coef", "se.coef")
  if ("unmethylated" %in% roles) keys[raw] <- "meth"
  if ("coverage" %in% roles) keys[raw] <- "cov"
  keys
}

named_assay <- function(available, assay, name = "assay") {
  choices <- if (is.numeric(assay)) seq_along(available) else available
  position <- if (is.atomic(assay) && length(assay) == 1) match(assay, choices) else NA
  if (is.na(position)) {
    if (!any(nzchar(available))) choices <- seq_along(available)
    abort("`", name, "` must be one of ", listing(choices, Inf), ", not ", describe(assay), ".")
  }
  position
}

refuse_raw_assays <- function(available, keys, name) {
  kind <- Find(function(kind) any(keys %in% kind$names), raw_assays)
  abort_data(
    "`", name, "` has only ", listing(available), ": ",
    if (is.null(kind)) "no beta values or M-values" else kind$advice,
    ". To test an assay as it is, name it in `assay`."
  )
}

# The sample table, as a plain data frame in the order of the columns.
container_samples <- function(x) {
  if (!is.null(list_assay(x))) {
    return(.subset2(x, "targets") %or% .subset2(x, "samples"))
  }
  if (is_eset(x)) Biobase::pData(x) else plain_frame(SummarizedExperiment::colData(x))
}

container_annotation <- function(x) {
  if (!is.null(list_assay(x))) {
    return(list(columns = as.list(.subset2(x, "genes"))))
  }
  if (is_eset(x)) {
    return(list(columns = as.list(Biobase::fData(x))))
  }
  columns <- as.list(plain_frame(SummarizedExperiment::rowData(x, use.names = FALSE)))
  ranges <- SummarizedExperiment::rowRanges(x)
  if (is.null(ranges)) list(columns = columns) else range_annotation(ranges, columns)
}

range_annotation <- function(ranges, columns) {
  sequences <- BiocGenerics::as.data.frame(GenomicRanges::seqinfo(ranges))
  list(columns = c(range_columns(ranges), columns), genome = sequences)
}

# A row with several ranges, such as a gene's exons, gets their span if they lie on one strand.
range_columns <- function(ranges) {
  rows <- seq_along(ranges)
  if (methods::is(ranges, "GRangesList")) {
    spans <- range(ranges)
    counts <- S4Vectors::elementNROWS(spans)
    rows <- ifelse(unname(counts) == 1, cumsum(counts), NA)
    ranges <- BiocGenerics::unlist(spans, use.names = FALSE)
  }
  if (length(ranges) == 0) {
    return(list())
  }
  list(
    chromosome = S4Vectors::decode(GenomicRanges::seqnames(ranges))[rows],
    start = BiocGenerics::start(ranges)[rows],
    end = BiocGenerics::end(ranges)[rows],
    strand = S4Vectors::decode(BiocGenerics::strand(ranges))[rows]
  )
}
