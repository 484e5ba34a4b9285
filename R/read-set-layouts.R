# The layouts of files of sets that have no header, in the order in which they are tried.
#   label     what to call it in messages
#   shape     whether each row is well formed
#   sign      whether each row suggests this layout over later ones of the same shape; `data` has
#             the features' `names` and `chromosomes`
#   file      a pattern for file names that leave no doubt, which outranks the signs
#   take      the `members`, or the `regions` with their positions as written, and an id as
#             `distinct` where two genes may have one name
#   only      a column and how it ends in the rows to read, if any does
#   from      the number of a chromosome's first base, or NA if the file has to show it

set_layout <- function(label, shape, take, sign = function(rows, data) TRUE, file = "^$", from = 1,
                       only = NULL) {
  as.list(environment())
}

set_layouts <- function() {
  list(
    set_layout(
      "a GTF or GFF3 file", only = list(3, "gene"),
      shape = function(rows) rows$filled >= 9 & are_whole(rows, 4:5),
      sign = function(rows, data) is_strand(field(rows, 7)) & !are_whole(rows, 2:3),
      take = gff_regions
    ),
    set_layout(
      "SAIGE's group file",
      shape = function(rows) grepl("^(var|anno|weight([:,].*)?)$", tolower(field(rows, 2))),
      take = function(rows) line_members(keep_fields(rows, tolower(field(rows, 2)) == "var"), 3)
    ),
    set_layout(
      "MAGMA's gene annotation",
      shape = function(rows) grepl("^[^:]+:[0-9]+:[0-9]+$", field(rows, 2)),
      sign = function(rows, data) !field(rows, 2) %in% data$names,
      take = function(rows) line_members(rows, 3)
    ),
    set_layout(
      "a GMT file", file = "[.]gmt$",
      shape = function(rows) rows$filled >= 2, sign = no_sign,
      take = function(rows) line_members(rows, 3)
    ),
    set_layout(
      "regenie's set list", file = "[._]set_?list$",
      shape = function(rows) rows$filled >= 4 & are_whole(rows, 3) & !are_whole(rows, 4),
      sign = function(rows, data) {
        fourth <- field(rows, 4)
        lists_features <- sub(",.*", "", fourth) %in% data$names & grepl(",", fourth)
        is_chromosome(rows, 2, data) & (!is_chromosome(rows, 1, data) | lists_features)
      },
      take = function(rows) line_members(rows, 4)
    ),
    set_layout(
      "MAGMA's gene locations", file = "[._]loc$",
      shape = function(rows) are_whole(rows, 3:4),
      sign = function(rows, data) {
        has_strand <- field(rows, 5) %in% c("+", "-")
        is_chromosome(rows, 2, data) & (!is_chromosome(rows, 1, data) | has_strand)
      },
      take = function(rows) {
        symbol <- field(rows, ifelse(is_strand(field(rows, 5)), 6, 5))
        id <- field(rows, 1)
        regions_at(rows, 2:4, name = first_filled(symbol, id), distinct = id)
      }
    ),
    set_layout("a BED file", are_ranges, named_ranges, is_surely_bed, file = "[.]bed$", from = 0),
    set_layout("PLINK's gene list", are_ranges, named_ranges, no_sign, "(^|[._-])glist|[.]range$"),
    set_layout("a list of regions", are_ranges, named_ranges, from = NA),
    set_layout(
      "features followed by their sets, as in regenie's annotation file",
      shape = function(rows) rows$filled >= 2,
      sign = function(rows, data) {
        any(field(rows, 1) %in% data$names) && !any(field(rows, 2) %in% data$names)
      },
      take = function(rows) list(members = list(set = field(rows, 2), feature = field(rows, 1)))
    ),
    set_layout(
      "names of sets followed by their features, as in SKAT's SetID file",
      shape = function(rows) rows$filled >= 2,
      sign = function(rows, data) {
        # Regions whose positions are spoilt must not end up here.
        are_words <- Reduce(`+`, lapply(2:5, function(k) looks_numeric(field(rows, k)))) < 2
        are_words | any(rows$cells %in% data$names)
      },
      take = function(rows) line_members(rows, 2)
    )
  )
}

# For a layout that only the file's name can show.
no_sign <- function(rows, data) FALSE

are_whole <- function(rows, columns) {
  Reduce(`&`, lapply(columns, function(k) !is.na(whole_values(field(rows, k)))))
}

is_strand <- function(cells) cells %in% c("+", "-", ".", "*", "?")

is_chromosome <- function(rows, k, data) {
  short <- short_chromosomes(field(rows, k))
  short %in% short_chromosomes(data$chromosomes) | grepl("^([1-9][0-9]?|X|Y|XY|MT?)$", short)
}

are_ranges <- function(rows) are_whole(rows, 2:3)

# Only BED has a score and a strand after the name, or a position 0.
is_surely_bed <- function(rows, data) {
  any(field(rows, 2) == "0") | rows$filled >= 6 & is_strand(field(rows, 6))
}

regions_at <- function(rows, columns, ...) {
  cells <- lapply(columns, field, fields = rows)
  list(regions = list2DF(list(
    chromosome = cells[[1]], start = whole_values(cells[[2]]), end = whole_values(cells[[3]]), ...
  )))
}

# A strand or a bedGraph's value may stand where the name would.
named_ranges <- function(rows) {
  is_name <- function(cells) {
    !all(is_strand(cells) | cells == "") && !any(cell_values(cells) %% 1 != 0, na.rm = TRUE)
  }
  fifth <- replace(field(rows, 5), looks_numeric(field(rows, 5)), "")
  name <- Find(is_name, list(field(rows, 4), fifth))
  regions_at(rows, 1:3, name = name %or% character(length(fifth)))
}

# Without rows for whole genes, a gene is its transcripts, or else its exons.
gff_regions <- function(rows) {
  rows <- keep_fields(rows, !grepl("^(region|chromosome|(super)?contig|scaffold)$", field(rows, 3)))
  attribute <- gff_attributes(rows)
  own_id <- attribute("ID")
  parent <- sub(",.*", "", attribute("Parent"))
  is_gene <- endsWith(field(rows, 3), "gene")
  parent[is_gene] <- ""
  id <- first_filled(attribute("gene_id"), parent, own_id)
  symbol <- first_filled(attribute("gene_name"), ifelse(nzchar(parent), "", attribute("Name")))
  name <- first_filled(symbol, attribute("gene"), id)
  found <- regions_at(rows, c(1, 4, 5), name = name, distinct = first_filled(id, name))
  list(regions = found$regions[!nzchar(parent) | !parent %in% own_id, ])
}

# A function that gives each row's value of an attribute, or "".
gff_attributes <- function(rows) {
  text <- field(rows, 9)
  if (any(rows$filled > 9)) {
    parts <- fields_from(rows, 9)
    text <- unname(vapply(split(parts$cells, parts$rows), paste, "", collapse = " "))
  }
  function(key) {
    found <- regexpr(paste0("(?:^|;) *", key, "[ =]+\"?\\K[^\";]*"), text, perl = TRUE)
    substring(text, found, found + attr(found, "match.length") - 1)
  }
}

first_filled <- function(...) Reduce(function(a, b) ifelse(nzchar(a), a, b), list(...))

# Each row names a set, and lists features from its cell `k` on.
line_members <- function(rows, k) {
  listed <- fields_from(rows, k)
  features <- listed$cells
  sets <- field(rows, 1)[listed$rows]
  if (any(grepl(",", features, fixed = TRUE))) {
    pieces <- strsplit(features, ",", fixed = TRUE)
    sets <- rep(sets, lengths(pieces))
    features <- trimws(unlist(pieces))
  }
  list(members = list2DF(list(set = sets, feature = features))[nzchar(features), ])
}
