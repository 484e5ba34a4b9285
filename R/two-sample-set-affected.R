# Which cases are affected in the rows of a table of sets.

# The `chosen` sets of a table: the `sizes` and the `rows` in the data of their tested sites, those
# sites' `positions`, and the row of each set's `lead` site if its share is that site's.
stored_sets <- function(results, chosen, data) {
  stored <- attr(results, "about")$sets
  ids <- rownames(results)[chosen]
  original <- match(ids, stored$names)
  if (anyNA(original)) {
    abort(
      "The rows of `results` have been renamed, as in ", listing(ids[is.na(original)], 1), ", or ",
      "come from another run. Combine the tables of several runs with `rbind()`."
    )
  }
  sets <- select_sets(stored$sizes, original)
  rows <- data_rows(stored$sites[sets$entries], data)
  list(
    sizes = sets$sizes, rows = rows, positions = stored$positions[sets$entries],
    lead = rows[cumsum(sets$sizes) - sets$sizes + stored$lead[original]]
  )
}

# As describe_rows(), but only `signed` and the columns that a table of sets has unchanged.
describe_sets <- function(sets, matrices, design, threads) {
  by_site <- which(!is.na(sets$lead))
  by_mean <- which(is.na(sets$lead))
  averaged <- select_sets(sets$sizes, by_mean)
  rows <- list(leads = sets$lead[by_site], averaged = sets$rows[averaged$entries])
  wanted <- sort(unique(unlist(rows, use.names = FALSE)))
  # A file is unpacked in whole chunks, so it is read only once if the rows fit in memory.
  if (is_delayed(matrices[[1]]) && length(wanted) * total_columns(matrices) <= copied_values) {
    matrices <- list(read_rows(matrices, wanted))
    rows <- lapply(rows, match, wanted)
  }
  means <- set_means(matrices, rows$averaged, averaged$sizes, design, threads)
  site_fits <- describe_rows(matrices, rows$leads, design, threads)
  mean_fits <- describe_means(means, design, threads)
  restore <- order(c(by_site, by_mean))
  kept <- c("n_case", "sd_ratio")
  signed <- matrix(NA_real_, length(restore), sum(design$is_case))
  signed[by_site, ] <- site_fits$signed
  signed[by_mean, ] <- mean_fits$signed
  columns <- join_columns(list(site_fits[kept], mean_fits[kept]))
  c(lapply(columns, `[`, restore), list(signed = signed))
}

# The affected are found in the scores of set_means(), and their changes measured in its levels.
describe_means <- function(means, design, threads) {
  design <- design_of_means(design)
  design$columns <- c(design$columns, length(design$columns) + design$columns)
  both <- cbind(means$values, means$levels)
  describe_rows(list(both), seq_len(nrow(both)), design, threads)
}
