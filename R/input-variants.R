# Finds the features that a set names, also where the data call them something else.

# Each of `wanted` among the features, or NA: `by_name`, or else `by_place`.
find_features <- function(wanted, source) {
  by_name <- match(wanted, source$names)
  if (!is.null(source$variant_names)) {
    # read.table() has made these syntactic.
    lacking <- which(is.na(by_name))
    distinct <- unique(wanted[lacking])
    found <- match(make.names(distinct), make.names(source$variant_names))
    by_name[lacking] <- found[match(wanted[lacking], distinct)]
  }
  lacking <- which(is.na(by_name))
  by_place <- rep(NA_integer_, length(wanted))
  if (length(lacking) > 0) by_place[lacking] <- match_variants(wanted[lacking], source)
  list(by_name = by_name, by_place = by_place)
}

# The `chromosome`, `start` and `alleles` in names such as "1:10:A:C", "chr1_10_A_C_b38" and
# "1:10_A/C". All are NA in any other name, and the alleles in "1:10".
variant_parts <- function(names) {
  pattern <- paste0(
    "(?i)^(?:X(?=[0-9]))?((?:chr)?(?:[0-9]+|0?[XYM]|XY|MT))[:_.-]([0-9]+)",
    "(?:[:_.-]([ACGT]+|[*])[:_./>-]([ACGT]+|[*])(?:_b3[78])?)?$"
  )
  fits <- grepl(pattern, names, perl = TRUE, useBytes = TRUE)
  part <- function(k) {
    cells <- toupper(sub(pattern, paste0("\\", k), names[fits], perl = TRUE, useBytes = TRUE))
    replace(rep(NA_character_, length(names)), fits, replace(cells, cells == "", NA))
  }
  list(chromosome = part(1), start = as.double(part(2)), alleles = cbind(part(3), part(4)))
}

# The same of those features that lie at any of `starts`, with their `columns`. Their annotation
# outranks their names.
feature_variants <- function(source, starts) {
  names <- source$variant_names %or% source$names %or% rep(NA, source$features)
  places <- if (has_positions(source$annotation)) site_positions(source$annotation, "x")
  columns <- which((places$start %or% variant_parts(names)$start) %in% starts[!is.na(starts)])
  own <- c(variant_parts(names[columns]), list(columns = columns))
  if (!is.null(places)) {
    own$chromosome <- as.character(places$chromosome[columns])
    own$start <- places$start[columns]
  }
  keys <- heading_keys(names(source$annotation))
  headings <- list(c("ref", "alt"), c("a2", "a1"), c("allele2", "allele1"))
  stated <- source$annotation[match(Find(function(pair) all(pair %in% keys), headings), keys)]
  if (length(stated) > 0) {
    own$alleles <- cbind(as.character(stated[[1]][columns]), as.character(stated[[2]][columns]))
  } else if (!is.null(source$alleles)) {
    # PLINK puts the reference allele second.
    own$alleles <- source$alleles[columns, 2:1, drop = FALSE]
  }
  own
}

# Alleles may be in either order, as PLINK 1 swaps them. Where one side states none, a position
# matches only if it has a single feature, and a single name is after it.
match_variants <- function(wanted, source) {
  given <- variant_parts(wanted)
  if (all(is.na(given$start))) {
    return(NA_integer_)
  }
  own <- feature_variants(source, given$start)
  speller <- chromosome_speller(unique(given$chromosome), unique(own$chromosome))
  place <- function(v) ifelse(is.na(v$start), NA, paste(speller(v$chromosome), as.double(v$start)))
  places <- lapply(list(given = given, own = own), place)
  whole <- function(place, alleles) {
    key <- paste(place, toupper(alleles[, 1]), toupper(alleles[, 2]))
    replace(key, is.na(place) | is.na(alleles[, 1]), NA)
  }
  own_keys <- whole(places$own, own$alleles)
  find <- function(keys, among) match(keys, among, incomparables = NA)
  found <- find(whole(places$given, given$alleles), own_keys)
  swapped <- find(whole(places$given, given$alleles[, 2:1, drop = FALSE]), own_keys)
  found[is.na(found)] <- swapped[is.na(found)]
  repeated <- function(values) values[duplicated(values)]
  crowded <- c(repeated(places$own), repeated(places$given[!duplicated(wanted)]))
  at <- find(replace(places$given, places$given %in% crowded, NA), places$own)
  unstated <- is.na(found) & (is.na(given$alleles[, 1]) | is.na(own_keys[at]))
  own$columns[replace(found, unstated, at[unstated])]
}
