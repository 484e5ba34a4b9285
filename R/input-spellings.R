# The ways in which one sample's name is spelt in different tables.

# The form that is left of a name whether or not R made it syntactic or read it as a number.
unmangled <- function(names) {
  names <- sub("^X(?=[^\\p{L}])", "", trim_label(names), perl = TRUE)
  names <- sub("^([0-9])e[+.]0([5-9])$", "\\1e\\2", names)
  rounded <- grep("^[0-9]e[5-9]$", names)
  names[rounded] <- number_labels(as.double(names[rounded]))
  sub("^0+(?=[0-9]+$)", "", gsub("[^\\p{L}\\p{N}]", ".", names, perl = TRUE), perl = TRUE)
}

# Both sets of names in the strictest spelling that finds the most samples, and how many are
# `found`. The last is for paths, as in minfi's `Basename`.
common_spelling <- function(given_names, sample_names) {
  best <- list(found = -1)
  for (spell in list(identity, unmangled, function(x) unmangled(sub(".*[/\\\\]", "", x)))) {
    keys <- list(given = spell(given_names), samples = spell(sample_names))
    keys$found <- sum(unique(keys$samples) %in% keys$given)
    if (keys$found > best$found) best <- keys
    if (best$found == length(sample_names)) break
    # Bytes that are not text would stop the patterns.
    given_names <- iconv(enc2utf8(given_names), "UTF-8", "UTF-8", sub = ".")
    sample_names <- iconv(enc2utf8(sample_names), "UTF-8", "UTF-8", sub = ".")
  }
  best
}

# As common_spelling(), but if no name is shared, those of one side may begin those of the other,
# as a patient's barcode begins a sample's. The keys then say `by_prefix`.
matching_keys <- function(given_names, sample_names) {
  keys <- common_spelling(given_names, sample_names)
  if (keys$found > 0) keys else prefix_keys(given_names, sample_names) %or% keys
}

# NULL unless each name that has a partner has just one.
prefix_keys <- function(given_names, sample_names) {
  keys <- list(given = name_words(given_names), samples = name_words(sample_names))
  for (longer in c("samples", "given")) {
    starts <- prefixes_among(keys[[longer]], keys[[setdiff(c("samples", "given"), longer)]])
    if (nrow(starts) > 0 && !anyDuplicated(starts$name) && !anyDuplicated(starts$prefix)) {
      keys[[longer]][starts$name] <- starts$prefix
      return(c(keys, found = nrow(starts), by_prefix = TRUE))
    }
  }
}

# Words with a dot after each. A number ends a word, so that "S1" begins "S1a" but not "S10".
name_words <- function(names) {
  text <- unmangled(sub(".*[/\\\\]", "", iconv(enc2utf8(names), "UTF-8", "UTF-8", sub = ".")))
  words <- paste0(gsub("(?<=[0-9])(?=\\p{L})|[.]+", ".", text, perl = TRUE), ".")
  replace(words, is_blank(text), NA)
}

# Each `prefix` in `starts` with which one of `words` begins, and the number of that `name`.
prefixes_among <- function(words, starts) {
  widths <- unique(nchar(starts[!is.na(starts)]))
  name <- rep(seq_along(words), length(widths))
  width <- rep(widths, each = length(words))
  prefix <- substr(words[name], 1, width)
  kept <- which(prefix %in% starts & nchar(prefix) == width)
  list2DF(list(name = name[kept], prefix = prefix[kept]))
}

counts_up <- function(names) identical(names, as.character(seq_along(names)))

# Whether the names are 1 to n in any order, as row numbers and ranks are.
is_numbering <- function(names) setequal(names, as.character(seq_along(names)))
