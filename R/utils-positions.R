# Positions on the genome, under the headings that tables give them.

# Headings without what varies between their spellings, as in "#CHROM" and "Gene start (bp)".
heading_keys <- function(headings) {
  gsub("^x[.]|[^a-z0-9]", "", tolower(iconv(as.character(headings), to = "ASCII", sub = "")))
}

# The headings of a start, each with that of its end. A site has no end.
start_headings <- list(
  start = c("end", "stop"), position = NULL, pos = NULL, mapinfo = NULL, genomiccoordinate = NULL,
  bp = NULL, cpgbeg = NULL, chromstart = "chromend", txstart = "txend",
  startposition = c("endposition", "stopposition"), startpos = c("endpos", "stoppos"),
  genestart = "geneend", genestartbp = "geneendbp", begin = "end", bp1 = "bp2"
)

# As in Zhou's manifests and UCSC's tables.
counts_from_zero <- function(heading) {
  heading_keys(heading) %in% c("cpgbeg", "chromstart", "txstart")
}

# Xena's probe maps have UCSC's headings. Those that give a CpG two bases count from 0 as UCSC does,
# and the others from 1.
is_probe_map_from_one <- function(table) {
  columns <- match(c("chromstart", "chromend", "id", "gene", "chrom"), heading_keys(names(table)))
  place <- function(k) as_position(table[[columns[k]]])
  !anyNA(columns) && isTRUE(stats::median(place(2) - place(1), na.rm = TRUE) == 1)
}

# Such a table also gets the columns `start` and `end`, which outrank the others.
with_probe_positions <- function(table) {
  if (is_probe_map_from_one(table)) {
    columns <- match(c("chromstart", "chromend"), heading_keys(names(table)))
    table[c("start", "end")] <- lapply(table[columns], as_position)
  }
  table
}

# The names of the columns that hold each part of a position, or NA.
position_columns <- function(results) {
  headings <- as.character(names(results))
  keys <- heading_keys(headings)
  find <- function(usual) headings[stats::na.omit(match(usual, keys))[1]]
  start <- find(names(start_headings))
  c(
    chromosome = find(c(
      "chromosome", "seqnames", "chr", "chrom", "cpgchrm", "chromosomename",
      "chromosomescaffoldname"
    )),
    start = start, end = find(start_headings[[heading_keys(start)]]), strand = find("strand")
  )
}

has_regions <- function(table) !anyNA(position_columns(table)[c("chromosome", "start", "end")])

has_positions <- function(results) !anyNA(position_columns(results)[c("chromosome", "start")])

# The `chromosome`, `start`, `end` and `strand` of each row, and whether they are `known`.
site_positions <- function(results, name) {
  if (!has_positions(results)) {
    abort_data(
      "`", name, "` has no positions. Give the test an `annotation` with the columns ",
      "`chromosome` and `position`, or a SummarizedExperiment with row ranges."
    )
  }
  columns <- lapply(position_columns(results), function(column) {
    if (!is.na(column)) results[[column]]
  })
  chromosome <- in_genome_order(columns$chromosome)
  start <- as.double(site_starts(results))
  end <- if (is.null(columns$end)) start else as_position(columns$end)
  # Illumina writes F and R for the strands.
  strand <- match(c(as.character(columns$strand), NA)[seq_along(start)], c("+", "-", "F", "R"), 5)
  list(
    chromosome = chromosome, start = start, end = end, strand = c("+", "-", "+", "-", "*")[strand],
    known = !is.na(chromosome) & !is.na(start + end) & start >= 1 & end >= start - 1
  )
}

# `table` with the positions that its rows' `names` state, as "chr1:100" and "chr1:100-200" do,
# if it has no others.
with_named_positions <- function(table, names = rownames(table)) {
  pattern <- "^([^:]+):([0-9]+)(-([0-9]+))?$"
  state_places <- function(names) length(names) > 0 && all(grepl(pattern, names, useBytes = TRUE))
  if (has_positions(table) || !state_places(utils::head(names)) || !state_places(names)) {
    return(table)
  }
  part <- function(k) sub(pattern, paste0("\\", k), names, useBytes = TRUE)
  start <- as.double(part(2))
  end <- pmax(start, as.double(part(4)), na.rm = TRUE)
  table[c("chromosome", "start", "end")] <- list(in_genome_order(part(1)), start, end)
  table
}

# Names such as "chr1:100" or "chr1:100-200" for the rows of a table with positions.
position_names <- function(table) {
  columns <- position_columns(table)
  names <- paste0(table[[columns[["chromosome"]]]], ":", sprintf("%.0f", site_starts(table)))
  if (is.na(columns[["end"]])) names else
    paste0(names, "-", sprintf("%.0f", as_position(table[[columns[["end"]]]])))
}

# Counted from 1. NULL if there is no such column.
site_starts <- function(table) {
  heading <- position_columns(table)[["start"]]
  if (is.na(heading)) {
    return(NULL)
  }
  starts <- if (is.integer(table[[heading]])) table[[heading]] else as_position(table[[heading]])
  starts + counts_from_zero(heading)
}

as_position <- function(values) {
  if (!is.numeric(values)) values <- parse_cells(values, ".")$value
  replace(as.double(values), !is.finite(values), NA)
}

# A column of numbers may have been saved as 1.0, and PLINK can write 01 and 0X.
short_chromosomes <- function(names) {
  sub("^([0-9]+)[.]0$", "\\1", sub("^(CHR)?(0+(?=[0-9XYM]))?", "", toupper(names), perl = TRUE))
}

# A factor with chr2 before chr10, and X and Y after the numbers. Unmapped probes get NA.
in_genome_order <- function(chromosome) {
  names <- if (is.factor(chromosome)) levels(chromosome) else as.character(unique(chromosome))
  unmapped <- grepl("^(chr)?(0+|[*.-]|na|multi|unmapped)$", names, ignore.case = TRUE)
  names <- names[!is_blank(names) & !unmapped]
  short <- short_chromosomes(names)
  rank <- order(parse_cells(short, ".")$value, match(short, c("X", "Y", "M", "MT")))
  factor(chromosome, names[rank])
}

region_names <- function(regions) {
  sprintf("%s:%.0f-%.0f", as.character(regions$chromosome), regions$start, regions$end)
}

# Each set's span on the chromosome of its first piece.
spans_of <- function(pieces, set, count) {
  first <- match(seq_len(count), set)
  chromosome <- pieces$chromosome[first]
  counted <- which(pieces$chromosome == chromosome[set])
  outermost <- function(values, decreasing) {
    ranked <- counted[order(values[counted], decreasing = decreasing)]
    values[ranked[match(seq_len(count), set[ranked])]]
  }
  list(
    chromosome = chromosome, start = outermost(pieces$start, FALSE),
    end = outermost(pieces$end, TRUE)
  )
}

# A function that brings both lists of chromosomes to one spelling. PLINK numbers the human X, Y and
# mitochondrion from 23, which in other species are autosomes.
chromosome_speller <- function(first, second) {
  short <- short_chromosomes
  has <- function(name) c(name %in% short(first), name %in% short(second))
  aliases <- c(M = "MT", XY = "X", PAR1 = "X", PAR2 = "X")
  if (any(has("X") | has("Y")) && !any(has("X") & has("23") | has("27"))) {
    aliases[c("23", "24", "25", "26")] <- c("X", "Y", "X", "MT")
  }
  function(names) {
    distinct <- unique(names)
    keys <- short(distinct)
    ifelse(keys %in% names(aliases), aliases[keys], keys)[match(names, distinct)]
  }
}
