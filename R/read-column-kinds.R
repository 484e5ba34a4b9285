# Tells the columns of a table that are samples from those that only look like numbers. The values
# decide; a heading counts where they fit it. Files and data frames are judged alike.

# The kind of each of `columns`, which are numeric and hold a table's first rows: "sample",
# "detection" (p-values), "signal" (raw intensities), "annotation", or "other" numbers.
column_kinds <- function(columns, headings, what) {
  if (length(columns) == 0) {
    return(character())
  }
  facts <- column_facts(columns)
  kinds <- rep("sample", length(columns))
  for (rule in column_rules) {
    kinds[kinds == "sample" & rule$fits(facts, headings, kinds, what)] <- rule$kind
  }
  kinds
}

# A column has the kind of the first rule that fits it, and is a sample if none does. The rules that
# look at one column come first. The others compare the columns that are left.
column_rules <- list(
  "headed as an intensity, and not between 0 and 1" = list(
    kind = "signal",
    fits = function(facts, headings, ...) facts$outside > 0.5 & is_signal_heading(headings)
  ),
  "headed as an id or a position, and whole" = list(
    kind = "annotation",
    fits = function(facts, headings, ...) facts$fractions == 0 & is_annotation_heading(headings)
  ),
  "numbers the rows" = list(
    kind = "annotation",
    fits = function(facts, headings, ...) {
      enough <- if (any(facts$fractions > 0)) 3 else 10
      unless_all(facts$counts_up & (facts$n >= enough | is_filler_heading(headings)))
    }
  ),
  "whole, and rises from row to row" = list(
    kind = "other",
    fits = function(facts, ...) unless_all(facts$rises & facts$n >= 20)
  ),
  "headed as a p-value" = list(
    kind = "detection",
    fits = function(facts, headings, ...) is_headed_detection(facts, headings)
  ),
  "off the scale of the columns with fractions" = list(
    kind = "other",
    fits = function(facts, headings, kinds, what) {
      is_off_scale(facts, kinds == "sample", headings, what)
    }
  ),
  "one of a sample's two channels" = list(
    kind = "signal",
    fits = function(facts, headings, kinds, ...) are_raw_signals(facts, kinds, headings)
  ),
  "piled up at 0, and one for each sample" = list(
    kind = "detection",
    fits = function(facts, headings, kinds, what) {
      seq_along(kinds) %in% paired_detection(facts, which(kinds == "sample"), headings, what)
    }
  ),
  "smaller than any measured level, beside a column that is not" = list(
    kind = "detection",
    fits = function(facts, headings, kinds, ...) {
      facts$like_p & any(kinds == "sample" & facts$tiny < 0.35)
    }
  )
)

# What holds of every column sets none apart.
unless_all <- function(holds) holds & !all(holds)

# Numbers that people write for a missing value.
is_missing_code <- function(x) x %in% c(-1, -9, -99, -999, -9999, 999, 9999) | abs(x) > 1e30

# Normalisation can carry a beta value a little past 0 or 1.
is_off_unit <- function(x) x < -0.1 | x > 1.1

# The shares are those of a column's values, without the missing ones and their codes.
column_facts <- function(columns) {
  facts <- vapply(unname(columns), function(column) {
    column <- column[is.finite(column)]
    x <- column[!is_missing_code(column)]
    share <- function(holds) sum(holds) / max(length(x), 1)
    steps <- if (length(x) > 1 && all(x == round(x) & x >= 0)) diff(column) else 0
    c(
      n = length(x), top = max(abs(x), 0), fractions = share(x != round(x)),
      outside = share(is_off_unit(x)), negative = share(x < 0), large = share(x > 100),
      small = share(x >= 0 & x <= 0.01), tiny = share(x >= 0 & x < 0.001),
      minute = share(x > 0 & x < 1e-8), counts_up = all(steps == 1), rises = all(steps > 0)
    )
  }, numeric(11))
  facts <- as.data.frame(t(facts))
  # Detection p-values are piled up at zero.
  facts$piled <- facts$small >= 0.5 & facts$outside == 0
  # No measured level is as small as the least of them are.
  facts$like_p <- facts$piled & facts$tiny >= 0.7 & facts$minute > 0
  facts
}

is_site_heading <- function(heading) {
  pattern <- paste0(
    "^#? ?(id_?ref|id|name|cpg|site|probe|gene|composite element ref|",
    "(site|cpg|probe|gene|target|row|ilmn)[ ._]?(id|name))s?$"
  )
  grepl(pattern, heading, ignore.case = TRUE)
}

# Headings that programs give to a column of row names or numbers.
is_filler_heading <- function(heading) {
  grepl("^(|X|X[.][0-9]|Unnamed[:.][ .]0([.][0-9])?|[.]{3}[0-9]|[Ii]ndex|#)$", heading)
}

is_annotation_heading <- function(heading) {
  pattern <- paste0(
    "^(chr|chrom|chromosome|seqnames|mapinfo|pos|position|start|end|strand|width|length|",
    "genome_build|genomic_coordinate|(address|probeid_?)[ab](_id)?|ucsc_.*|entrez.*|.*[ ._]id)$"
  )
  is_site_heading(heading) | grepl(pattern, heading, ignore.case = TRUE)
}

is_signal_heading <- function(heading) {
  pattern <- "methylated[ ._](signal|intensity)|(signal[ ._][ab]|[ ._]intensity)$"
  grepl(pattern, heading, ignore.case = TRUE)
}

is_detection_heading <- function(heading) {
  pattern <- "detection|(^|[ ._:-])(det[ ._]?p|p[ ._-]?val(ue)?s?)([ ._:-]|[0-9]*$)"
  grepl(pattern, heading, ignore.case = TRUE)
}

# A mere hint in the headings needs the values to agree. They are judged together, as the p-values
# of a failed sample are not small.
is_headed_detection <- function(facts, headings) {
  fits <- facts$outside < 0.5
  hinted <- fits & grepl("de?t.?p|p.?det|dect|p.?val|pv$|[ ._:-]p$", headings, ignore.case = TRUE)
  agree <- isTRUE(mean(facts$piled[hinted]) >= 0.5) && !all(hinted)
  fits & is_detection_heading(headings) | hinted & agree
}

# Columns with fractions show the table's scale. Ids, positions and intensities do not share it.
is_off_scale <- function(facts, open, headings, what) {
  whole <- open & facts$fractions == 0
  measured <- open & facts$fractions > 0 & !facts$piled
  unit <- measured & facts$outside < 0.1
  large <- open & facts$large > 0.5
  off <- if (any(unit) && sum(unit) >= sum(measured & !unit & !large)) {
    whole & facts$outside > 0.2 | large & (facts$n >= 10 | facts$top > 1000)
  } else if (any(measured)) {
    whole & facts$negative == 0 & is_foreign(facts, measured)
  } else {
    FALSE
  }
  if (sum(off) <= 4 * sum(measured)) {
    return(off & open)
  }
  warn(
    "In ", what, ", ", listing(headings[measured]), " and ", listing(headings[off]), " are not on ",
    "one scale. All are taken as samples; choose the columns if some are not."
  )
  FALSE
}

# Among values other than betas. Percentages and estimated counts can be whole in one sample only.
is_foreign <- function(facts, measured) {
  fractions <- mean(facts$fractions[measured])
  top <- max(facts$top[measured])
  percentages <- top > 50 && top <= 100 && all(facts$negative[measured] == 0)
  beyond <- fractions >= 0.5 & facts$top > max(10 * top, 50) | percentages & facts$large > 0.5
  beyond | fractions >= 0.9 & !percentages & facts$n >= 10 & facts$outside > 0.2
}

# Each sample has two channels: they are headed as a pair, or share one column of p-values.
are_raw_signals <- function(facts, kinds, headings) {
  open <- kinds == "sample"
  piled <- open & facts$piled
  in_turns <- sum(piled) > 1 && all(diff(which(piled)) == 3)
  p_values <- kinds == "detection" | piled & (facts$fractions > 0 | in_turns)
  channels <- open & !p_values
  headed <- function(pattern) sum(grepl(pattern, headings[channels], ignore.case = TRUE))
  second <- headed("unmeth|(^|[ ._:-])(u|red)($|[ ._:-])")
  paired <- headed("meth|(^|[ ._:-])([mu]|red|grn|green)($|[ ._:-])") == sum(channels) &&
    sum(channels) == 2 * second
  raw <- any(channels) && mean(facts$large[channels]) >= 0.5 &&
    (paired || sum(channels) == 2 * sum(p_values))
  open & raw
}

# Under any other heading, p-values show by coming one to a sample, in turns or in a block.
paired_detection <- function(facts, open, headings, what) {
  half <- length(open) %/% 2
  layouts <- list(rep(c(FALSE, TRUE), half), rep(c(FALSE, TRUE), each = half))
  fits <- function(is_p) stand_apart(facts, open[is_p], open[!is_p], headings)
  is_p <- if (length(open) == 2 * half && half > 0) Find(fits, c(layouts, lapply(layouts, `!`)))
  p <- open[is_p]
  if (is.null(is_p) || any(facts$like_p[p]) || all(extends(headings[p], headings[open[!is_p]]))) {
    return(p)
  }
  doubt_detection(facts, p, headings, what)
}

# A column that is not piled up can be a failed sample's p-values only if it is headed as the rest.
stand_apart <- function(facts, p, samples, headings) {
  words <- gsub("[0-9]", "", headings)
  alike <- all(extends(headings[p], headings[samples])) ||
    all(words[p] == words[p[1]]) && !words[p[1]] %in% words[samples]
  mean(facts$piled[p]) >= (if (alike) 0.5 else 1) && all(facts$outside[p] == 0) &&
    mean(facts$small[samples]) < mean(facts$small[p]) / 2
}

# Unmethylated samples are piled up at zero too, but are exactly 0 or well above it.
doubt_detection <- function(facts, p, headings, what) {
  if (min(facts$n[p]) < 10 || mean(facts$tiny[p]) < 0.7) {
    return(integer())
  }
  certain <- all(facts$tiny[p] >= 0.9 | !facts$piled[p]) && any(facts$fractions[p] > 0)
  warn(
    "In ", what, ", ", listing(headings[p]), " could be detection p-values or samples near zero. ",
    "They are taken as ", if (certain) "p-values" else "samples", "; choose the columns to be sure."
  )
  if (certain) p else integer()
}

# Whether each heading is its partner's with a word added.
extends <- function(headings, partners) {
  partners <- sub("[ ._:-]+(avg[ ._])?beta(.?values?)?$", "", partners, ignore.case = TRUE)
  added <- ifelse(
    startsWith(headings, partners), substring(headings, nchar(partners) + 1),
    ifelse(endsWith(headings, partners), substr(headings, 1, nchar(headings) - nchar(partners)), "")
  )
  grepl("[[:alpha:]]", added)
}

# Says which columns are left out, and refuses a table that has no other.
report_kinds <- function(kinds, headings, what = "it") {
  if (!any(kinds == "sample") && any(kinds == "signal")) {
    abort_data(
      what, " holds raw signals (intensities). Convert them to beta values, as with minfi."
    )
  }
  if (!any(kinds == "sample")) {
    abort_data(what, " has no column of values. Sites go in rows and samples in columns.")
  }
  if (any(kinds == "detection")) {
    inform("Left out ", count_of(sum(kinds == "detection"), "column"), " of detection p-values.")
  }
  others <- unique(headings[!kinds %in% c("sample", "detection")])
  if (length(others) > 0) inform("Left out columns that are not samples: ", listing(others), ".")
}

is_sample_heading <- function(heading) {
  grepl("^samples?[ ._]?(id|name)?$", heading, ignore.case = TRUE)
}

is_identifier_heading <- function(heading) {
  kinds <- "^(i?id$|patient|subject|individual|person|donor|participant|animal|barcode)|[ ._]id$"
  is_sample_heading(heading) | grepl(kinds, heading, ignore.case = TRUE)
}

# The numbers of the chromosome's, the start's and any end's column, if the rows have no better
# names than these: none, or only a column of `labels` that is the chromosome or repeats.
naming_positions <- function(headings, name_column, labels) {
  found <- position_columns(stats::setNames(nm = headings))[c("chromosome", "start", "end")]
  places <- match(found, headings)
  has_names <- length(name_column) > 0 && !name_column %in% places &&
    (!anyDuplicated(labels) || is_site_heading(headings[name_column]))
  if (!anyNA(places[1:2]) && !has_names) places[!is.na(places)]
}
