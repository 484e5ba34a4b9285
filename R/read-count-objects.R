# Counts in the objects of DSS and methylKit. Neither package has to be installed, so their objects
# are read through their attributes, which calls for none of their methods.

methylkit_class <- function(x) {
  if (isS4(x) && grepl("^methyl(Raw|RawList|Base)(DB)?$", class(x)[1])) class(x)[[1]] else ""
}

bare_list <- function(x) {
  names <- attr(x, "names")
  x <- asS4(x, FALSE, complete = FALSE)
  attributes(x) <- list(names = names)
  x
}

# One sample's table, with DSS's or methylKit's columns under the names of read_counts().
sample_counts <- function(x) {
  if (methylkit_class(x) == "methylRawDB") {
    return(attr(x, "dbpath"))
  }
  if (methylkit_class(x) == "methylRaw") x <- list2DF(bare_list(x))
  if (isS4(x) || !is.data.frame(x)) {
    return(x)
  }
  usual <- if ("numCs" %in% names(x)) {
    c(chr = "chromosome", start = "position", numCs = "methylated")
  } else {
    c(chr = "chromosome", pos = "position", N = "coverage", X = "methylated")
  }
  if (all(names(usual) %in% names(x)) && !any(usual %in% names(x))) {
    names(x)[match(names(usual), names(x))] <- usual
  }
  x
}

# A plain list of samples, with the names that methylKit keeps in each.
sample_list <- function(samples) {
  if (grepl("^methylRawList", methylkit_class(samples))) samples <- bare_list(samples)
  if (!is.list(samples) || is.object(samples)) {
    return(samples)
  }
  ids <- vapply(samples, function(sample) attr(sample, "sample.id")[1] %or% "", "")
  if (is.null(names(samples)) && any(nzchar(ids))) names(samples) <- ids
  lapply(samples, sample_counts)
}

# methylKit's tiles and regions are joined by their starts, and get their `start` and `end` back.
with_tile_ends <- function(sites, samples) {
  is_tiled <- function(x) {
    is.data.frame(x) && is.numeric(x[["end"]]) && any(x$end > x$position + 2, na.rm = TRUE)
  }
  tiled <- Filter(is_tiled, samples)
  if (length(tiled) == 0) {
    return(sites)
  }
  key <- function(x) paste(short_chromosomes(x$chromosome), as.integer(x$position))
  keys <- key(sites)
  end <- rep(NA_integer_, length(keys))
  for (sample in tiled) {
    own <- as.integer(sample$end[match(keys, key(sample))])
    differ <- which(own != end)
    if (length(differ) > 0) {
      abort_data(
        "The samples' regions that start at ", keys[differ[1]], " have different ends. Count all ",
        "samples in the same regions."
      )
    }
    end[is.na(end)] <- own[is.na(end)]
  }
  cbind(sites, start = sites$position, end = end)
}
