# Whether missing values go with the group.

# Warns if missing values go with the group. `columns` are the results at the `rows` of the data.
# Untested sites do no harm. Nor does a sample without reads: depth does not select among levels.
review_missing <- function(columns, input, design, rows = seq_along(columns$n_case)) {
  sizes <- tabulate(design$is_case + 1, 2)
  is_complete <- min(columns$n_control, Inf) >= sizes[1] && min(columns$n_case, Inf) >= sizes[2]
  if (isTRUE(design$reads) || is_complete) {
    return(invisible())
  }
  gaps <- cbind(sizes[1] - columns$n_control, sizes[2] - columns$n_case)
  gaps[is.na(columns$statistic), ] <- 0
  gapped <- which(rowSums(gaps) > 0)
  if (length(gapped) == 0) {
    return(invisible())
  }
  rates <- colMeans(gaps) / sizes
  uneven <- rows[gapped[uneven_gaps(gaps[gapped, , drop = FALSE], sizes, nrow(gaps))]]
  is_widespread <- abs(diff(rates)) > 0.05 &&
    gaps_follow_group(input$matrices, rows[gapped[even_steps(length(gapped), 500)]], design)
  if (length(uneven) == 0 && !is_widespread) {
    return(invisible())
  }
  where <- if (is_widespread) {
    paste(percent(rates[2]), "of the cases' values and", percent(rates[1]), "of the controls'")
  } else {
    ids <- site_names(input)[uneven] %or% uneven
    paste0("at ", count_of(length(uneven), "site"), ": ", listing(ids, 3))
  }
  warn(
    "Missing values go with the group far beyond chance (", where, "). The values that are left ",
    "may not be comparable. Compare the columns `n_control` and `n_case`, and find out why values ",
    "were removed, or leave such sites out.",
    kind = "missing", fields = list(rows = uneven)
  )
}

# Fisher's test at each site, with Bonferroni's correction. Most sites share their counts.
uneven_gaps <- function(gaps, sizes, n_sites) {
  key <- gaps[, 1] * (sizes[2] + 1) + gaps[, 2]
  distinct <- gaps[!duplicated(key), , drop = FALSE]
  tail <- function(group) {
    stats::phyper(
      distinct[, group] - 1, sizes[group], sizes[-group], rowSums(distinct), lower.tail = FALSE
    )
  }
  (2 * pmin(tail(1), tail(2)) * n_sites < 1e-4)[match(key, unique(key))]
}

# Compares samples, not values, since one failed sample is missing at many sites.
gaps_follow_group <- function(matrices, rows, design) {
  gaps <- colSums(is.na(read_rows(matrices, rows)))[design$columns]
  is_case <- design$is_case == 1
  isTRUE(stats::wilcox.test(gaps[is_case], gaps[!is_case], exact = FALSE)$p.value < 3e-4)
}
