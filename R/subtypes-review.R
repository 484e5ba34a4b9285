# What else a subtype might be: one locus, or something that the sample table records.

# For each subtype's `sites`, the locus or chromosome that has three quarters of them, or NA. That
# must be at least twice its share of the data, which may themselves be of one region.
single_loci <- function(sites, annotation) {
  if (length(sites) == 0 || !has_positions(annotation)) {
    return(rep(NA_character_, length(sites)))
  }
  places <- site_positions(annotation, "annotation")
  is_special <- function(inside) mean(inside[places$known]) <= 0.75 / 2
  vapply(sites, function(own) {
    rows <- own$row[places$known[own$row]]
    needed <- ceiling(0.75 * max(length(rows), nrow(own) / 2))
    counts <- table(places$chromosome[rows])
    if (max(counts, 0) < needed) {
      return(NA_character_)
    }
    chromosome <- names(which.max(counts))
    on_it <- places$chromosome == chromosome
    starts <- sort(places$start[rows[on_it[rows]]])
    first <- which.min(diff(starts, lag = needed - 1))
    core <- starts[c(first, first + needed - 1)]
    near <- on_it & places$start >= core[1] & places$start <= core[2]
    name <- sub("^(chr)?([0-9]+|[XYM]|MT)$", "chr\\2", chromosome)
    if (diff(core) <= widest_locus && is_special(near)) {
      ends <- range(starts[abs(starts - mean(core)) <= diff(core)])
      paste0(name, ":", paste(number_labels(ends), collapse = "-"))
    } else {
      if (is_special(on_it)) name else NA_character_
    }
  }, "")
}

# The classical HLA region fits in this.
widest_locus <- 4e6

# The variables that go with a subtype, among the samples that it divides.
associations <- function(is_member, within, variables, levels) {
  variables <- Filter(function(values) is.atomic(values) && !is_tabular(values), variables)
  table <- data.frame(
    subtype = character(), column = character(), detail = character(), p_value = numeric()
  )
  for (index in seq_along(within)) {
    own <- is_member[, index]
    if (!is.na(within[index])) own[!is_member[, within[index]] %in% TRUE] <- NA
    links <- Filter(length, Map(association, c(variables, excess_noise(levels, own)), list(own)))
    table <- rbind(table, data.frame(
      subtype = rep(colnames(is_member)[index], length(links)), column = names(links),
      detail = vapply(links, `[[`, "", "detail"), p_value = vapply(links, `[[`, 0, "p_value")
    ))
  }
  table$p_adjusted <- stats::p.adjust(table$p_value, "BH")
  table <- table[order(match(table$subtype, colnames(is_member)), table$p_value), ]
  data.frame(table[table$p_adjusted <= 0.05, ], row.names = NULL)
}

# Failed arrays stand apart without being alike. So this gives each sample's distance from the mean
# of its own side, but only if the members' is much the greater.
excess_noise <- function(levels, is_member) {
  levels[!is.finite(levels)] <- NA
  for (side in split(seq_along(is_member), is_member)) {
    own <- levels[, side, drop = FALSE]
    levels[, side] <- abs(own - rowMeans(own, na.rm = TRUE))
  }
  levels[, is.na(is_member)] <- NA
  noise <- colMeans(levels / rowMeans(levels, na.rm = TRUE), na.rm = TRUE)
  usual <- vapply(c(TRUE, FALSE), function(side) {
    stats::median(noise[is_member %in% side], na.rm = TRUE)
  }, 0)
  if (isTRUE(usual[1] > 1.5 * usual[2])) list("(noise)" = noise)
}

# A `detail` and a `p_value`; NULL for a variable that is constant, or that names the samples.
association <- function(values, is_member) {
  known <- !is_blank(values) & !is.na(is_member)
  values <- values[known]
  is_member <- is_member[known]
  distinct <- length(unique(values))
  if (distinct < 2 || length(unique(is_member)) < 2) {
    return(NULL)
  }
  is_quantity <- is.numeric(values) || inherits(values, c("Date", "POSIXct"))
  # Numbers that repeat may be labels, as those of chips are.
  links <- c(
    if (is_quantity && distinct > 2) list(shifted_quantity(values, is_member)),
    if (distinct <= length(values) / 2) list(commonest_label(values, is_member))
  )
  p_values <- vapply(links, `[[`, 0, "p_value")
  if (length(links) > 0) {
    list(detail = links[[which.min(p_values)]]$detail, p_value = min(p_values * length(links), 1))
  }
}

shifted_quantity <- function(values, is_member) {
  middles <- c(stats::median(values[is_member]), stats::median(values[!is_member]))
  shown <- if (is.object(middles)) format(middles) else signif(middles, 3)
  numbers <- as.double(values)
  list(
    detail = paste0("median ", shown[1], ", against ", shown[2]),
    p_value = stats::wilcox.test(numbers[is_member], numbers[!is_member], exact = FALSE)$p.value
  )
}

# The label that is most over-represented among the members, allowing for the choice.
commonest_label <- function(values, is_member) {
  counts <- table(trim_label(values), is_member)
  inside <- counts[, "TRUE"]
  p_values <- stats::phyper(
    inside - 1, sum(is_member), sum(!is_member), rowSums(counts), lower.tail = FALSE
  )
  best <- which.min(p_values)
  list(
    detail = paste0(
      listing(rownames(counts)[best]), " in ", inside[best], " of ", sum(is_member), ", against ",
      counts[best, "FALSE"], " of ", sum(!is_member)
    ),
    p_value = min(p_values[[best]] * nrow(counts), 1)
  )
}
