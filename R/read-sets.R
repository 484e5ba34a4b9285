# Reads a file of sets, in any of the layouts that it may have.

most_set_cells <- 5e7

# `data` has the features' `chromosomes`, and a function that finds their names `among` any cells.
# Returns a table of `members` or one of `regions`, counted from 1. Where the file leaves a doubt
# about that, `other_starts` are the regions' starts under the other reading.
read_sets <- function(path, data) {
  source <- text_source(path, "sets")
  if (identical(readBin(path, "raw", 2), as.raw(c(108, 27)))) {
    abort_file("`sets` is a PLINK .bed file of genotypes, which goes in `x`, not one of regions.")
  }
  data$file <- tolower(sub("([.](txt|tsv|csv))?([.]b?gz)?$", "", basename(path), TRUE))
  sets <- naming_file(source, {
    trials <- separator_trials(source)
    # There may be millions of names, and only these are looked for.
    data$names <- data$among(unlist(lapply(trials, listed_names)))
    data$has_track <- any(grepl("^track\\b", field(trials[[1]], 1), perl = TRUE))
    headed_sets(source, trials, data) %or% headless_sets(source, trials, data)
  })
  coordinates <- c(", whose starts count from 0", ", whose positions count from 1")
  inform(
    "Read ", listing(path), " as ", sets$label,
    if (!is.null(sets$regions)) coordinates[sets$from + 1], "."
  )
  if (!is.null(sets$regions)) {
    if (isTRUE(sets$in_doubt)) sets$other_starts <- sets$regions$start + sets$from
    sets$regions$start <- sets$regions$start + 1 - sets$from
  }
  sets
}

listed_names <- function(rows) unlist(strsplit(rows$cells, ",", fixed = TRUE))

# A GFF3 file may end in its sequences.
without_set_remarks <- function(rows) {
  if (any(rows$filled >= 9)) {
    rows <- keep_fields(rows, cumsum(startsWith(field(rows, 1), ">")) == 0)
  }
  keep_fields(rows, !grepl("^(#|```|sep=|(track|browser)( |$))", field(rows, 1), perl = TRUE))
}

# Headings of names that may be meant for regions on several chromosomes.
group_headings <- c("set", "setid", "setname", "pathway")

# Under these a cell may list several sets or none. Under a region's own name it does neither.
is_gene_heading <- function(key) !key %in% c(NA, "name", "id", "region")

# The columns that name a table's sets and its features, or NA.
set_columns <- function(headings) {
  usual <- list(
    set = c(
      "name", "gene", "set", "symbol", "genename", "geneid", "id", "setid", "setname", "genesymbol",
      "hgncsymbol", "externalgenename", "ensemblgeneid", "genestableid", "region", "pathway"
    ),
    feature = c(
      "feature", "snp", "snpid", "rsid", "variant", "variantid", "marker", "markerid", "probe",
      "probeid", "ilmnid", "cpg", "site"
    )
  )
  find <- function(words) stats::na.omit(match(words, heading_keys(headings)))[1]
  found <- vapply(usual, find, 0)
  # Beside a gene, a column "id" or "name" is the feature's.
  vague <- find(c("name", "id"))
  exact <- find(setdiff(usual$set, c("name", "id")))
  c(found, set_of_feature = exact, feature_of_set = if (is.na(found[2])) vague else found[[2]])
}

# Headings outrank the order of the columns. NULL if the file has no header that is understood.
headed_sets <- function(source, trials, data) {
  headers <- lapply(trials, sets_header)
  chosen <- Position(Negate(is.null), headers)
  if (is.na(chosen)) {
    return(NULL)
  }
  header <- headers[[chosen]]
  read <- read_columns(source, field_separators[chosen], header, most_cells = most_set_cells)
  members <- member_table(read$columns)
  if (!is.null(members)) {
    return(list(members = members, label = "a table of sets and their features"))
  }
  headings <- position_columns(read$columns)
  regions <- headed_regions(read, headings)
  if (is_probe_map_from_one(read$columns)) {
    return(list(regions = regions, label = "Xena's probe map", from = 1))
  }
  surely_bed <- any(
    counts_from_zero(headings[["start"]]), regions$start == 0, grepl("[.]bed$", data$file),
    data$has_track
  )
  # bedtools and tabix put a header such as "#chrom start end" on BED files.
  like_bed <- startsWith(header$headings[1], "#")
  list(
    regions = regions, label = "a table of regions", from = if (surely_bed || like_bed) 0 else 1,
    in_doubt = !surely_bed && (like_bed || tolower(headings[["chromosome"]]) == "chrom")
  )
}

# The `headings` and the `header_line`, or NULL.
sets_header <- function(rows) {
  for (row in utils::head(seq_along(rows$lines)[-1] - 1, 60)) {
    cells <- row_cells(rows, row)
    body <- without_set_remarks(keep_fields(rows, -seq_len(row)))
    if (length(cells) > 1000 || length(body$lines) == 0 || any(looks_numeric(cells))) next
    width <- max(body$filled, length(cells))
    # R's write.table() leaves out the heading of the row names.
    lacking <- width - length(cells)
    ways <- c(list(c(cells, character(lacking))), if (lacking > 0) list(c("", cells)))
    headings <- Find(function(headings) heads_sets(headings, body), ways)
    if (!is.null(headings)) {
      return(list(headings = headings, header_line = rows$lines[row]))
    }
  }
}

heads_sets <- function(headings, body) {
  columns <- stats::setNames(lapply(seq_along(headings), field, fields = body), headings)
  if (has_regions(columns)) {
    mean(are_whole(body, match(position_columns(columns)[c("start", "end")], headings))) > 0.5
  } else {
    !is.null(member_table(columns)) && nzchar(headings[length(headings)]) &&
      max(body$filled) == length(headings) && headings[1] != "#"
  }
}

# The `set` and the `feature` of each row, or NULL for a table of regions or of anything else.
member_table <- function(table) {
  columns <- set_columns(names(table))[c("set_of_feature", "feature_of_set")]
  if (!has_regions(table) && !anyNA(columns)) {
    list2DF(list(set = table[[columns[1]]], feature = table[[columns[2]]]))
  }
}

headed_regions <- function(read, headings) {
  columns <- read$columns
  places <- lapply(columns[headings[c("start", "end")]], whole_values)
  wrong <- match(TRUE, is.na(places[[1]] + places[[2]]))
  if (!is.na(wrong)) {
    abort_file("line ", read$lines[wrong], " lacks a start or an end in plain digits.")
  }
  named <- set_columns(names(columns))[["set"]]
  is_name <- function(cells) !all(is_strand(cells) | looks_numeric(cells) | cells == "")
  others <- columns[!names(columns) %in% headings]
  name <- if (is.na(named)) Find(is_name, others) else columns[[named]]
  key <- heading_keys(names(columns)[named])
  regions <- list2DF(list(
    chromosome = columns[[headings[["chromosome"]]]], start = places[[1]], end = places[[2]]
  ))
  regions[[if (is_gene_heading(key)) key else "name"]] <- name %or% ""
  regions
}

headless_sets <- function(source, trials, data) {
  trials <- lapply(trials, without_set_remarks)
  layout <- choose_set_layout(trials, data)
  rows <- layout_rows(source, layout, layout$separator)
  sets <- c(layout$take(rows), layout[c("label", "from")])
  is_gff <- !is.null(layout$only)
  if (is_gff) sets$regions <- on_named_chromosomes(sets$regions, source, layout, data)
  if (is.na(layout$from)) {
    check_not_gene_locations(rows, data)
    # PLINK's lists have spaces between the columns and no "chr"; BED files usually have both.
    like_plink <- layout$separator == "" && !any(grepl("^chr", sets$regions$chromosome))
    sets$from <- if (data$has_track || any(sets$regions$start == 0)) 0 else as.double(like_plink)
    sets$in_doubt <- !data$has_track && all(sets$regions$start > 0)
  }
  sets
}

# The first layout that fits most rows, with the `separator` under which it fits best.
choose_set_layout <- function(trials, data) {
  layouts <- set_layouts()
  known <- vapply(trials, function(rows) sum(listed_names(rows) %in% data$names), 0)
  by_name <- vapply(layouts, function(layout) grepl(layout$file, data$file), NA)
  for (index in order(!by_name)) {
    layout <- layouts[[index]]
    fits <- vapply(trials, function(rows) {
      rows <- keep_fields(rows, !is_title(rows, layout, data))
      mean(layout$shape(rows) & (by_name[index] | layout$sign(rows, data)))
    }, 0)
    best <- order(-fits, -known)[1]
    if (isTRUE(fits[best] > 0.5)) {
      layout$titles <- trials[[best]]$lines[is_title(trials[[best]], layout, data)]
      return(c(layout, separator = field_separators[best]))
    }
  }
  abort_file(
    "it has none of the layouts that ?tiltmix_sets lists. Any positions must be in plain digits."
  )
}

# Lines above the first well-formed one, unless they hold positions or features.
is_title <- function(rows, layout, data) {
  leading <- which(cumsum(layout$shape(rows)) == 0)
  holds_data <- function(row) {
    cells <- utils::head(row_cells(rows, row), 20)
    sum(looks_numeric(cells)) >= 2 || any(cells %in% data$names) ||
      is_chromosome(keep_fields(rows, row), 1, data)
  }
  seq_along(rows$lines) %in% Filter(Negate(holds_data), leading)
}

layout_rows <- function(source, layout, separator) {
  read <- function(only) {
    rows <- without_set_remarks(all_fields(source, separator, NULL, only, most_set_cells))
    keep_fields(rows, !rows$lines %in% layout$titles)
  }
  rows <- read(layout$only)
  if (length(rows$lines) == 0) rows <- read(NULL)
  wrong <- match(FALSE, layout$shape(rows))
  if (is.na(wrong)) {
    return(rows)
  }
  # Tabs and spaces may be mixed.
  if (separator == "\t") {
    return(layout_rows(source, layout, ""))
  }
  abort_file(
    "it looks like ", layout$label, ". Line ", rows$lines[wrong], " does not: ",
    listing(paste(utils::head(row_cells(rows, wrong), 10), collapse = " ")), "."
  )
}

# NCBI calls a chromosome by its accession, and names it in a row of its own. Scaffolds that belong
# to a chromosome have positions of their own, and keep their accessions.
on_named_chromosomes <- function(regions, source, layout, data) {
  if (any(short_chromosomes(unique(regions$chromosome)) %in% short_chromosomes(data$chromosomes))) {
    return(regions)
  }
  rows <- all_fields(source, layout$separator, NULL, list(3, "region"), most_set_cells)
  rows <- keep_fields(rows, field(rows, 3) == "region" & !grepl("^N[TW]_", field(rows, 1)))
  attribute <- gff_attributes(rows)
  genome <- attribute("genome")
  names <- ifelse(genome %in% c("", "chromosome"), attribute("chromosome"), "")
  names[genome == "mitochondrion"] <- "MT"
  named <- match(regions$chromosome, field(rows, 1)[nzchar(names)])
  regions$chromosome[!is.na(named)] <- names[nzchar(names)][named[!is.na(named)]]
  regions
}

check_not_gene_locations <- function(rows, data) {
  if (all(are_whole(rows, 4) & is_chromosome(rows, 2, data))) {
    abort_file(
      "its first or its second column could be the chromosome. Add a header, such as ",
      "\"gene chr start end\"."
    )
  }
}
