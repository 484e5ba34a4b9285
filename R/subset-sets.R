# subset_test() on sets of sites. A set's p-value joins those of its sites, which find one or two
# strong sites, with that of the samples' means, which finds the same cases affected at many.

set_causes <- c(
  empty = "not tested, as they hold no site",
  no_sites = "not tested, as none of their sites can be"
)

pooled_columns <- c(
  "class", "class_statistic", "p_resampled", "resamples", "p_log10_se", "p_least_possible",
  "p_at_floor"
)

test_sets <- function(test, input, sets, how, checkpoint) {
  if (input$single) abort("`sets` needs many sites, in the rows of `x`, but `x` is one site.")
  design <- two_sample_design(input, test$adjust, test$fewest)
  sets <- locate_sets(sets, nrow(input$matrices[[1]]), input$site_names, input$annotation)
  review_input(input, design)
  plan <- two_sample_plan("pooled", NULL, FALSE)
  run <- function(input, design, part = NULL, method = test) {
    folder <- if (is.null(part) || is.null(checkpoint)) checkpoint else file.path(checkpoint, part)
    run_two_sample(method, input, design, plan, how, folder)
  }
  input$sets <- sets[c("sizes", "rows")]
  test_parts <- if (is.null(test$study)) rank_sites_and_means else moderated_sites_and_means
  parts <- test_parts(test, input, sets, design, run, plan, how)
  sites <- parts$sites
  members <- parts$members
  columns <- set_results(sites, parts$means, members)
  columns$status[members$sizes == 0] <- ifelse(sets$sizes == 0, "empty", "no_sites")[
    members$sizes == 0
  ]
  warn_statuses(columns$status, set_causes, sets$names, "set")
  review_missing(sites, input, design, sites$row)
  with_burden(set_table(test, columns, sets, members, input, design, plan), input, how)
}

# The results for the `sites` and for the sets' `means`, and the sets' tested `members`.
rank_sites_and_means <- function(test, input, sets, design, run, plan, how) {
  sites <- test_member_sites(input, sets$rows, function(input) run(input, design))
  members <- tested_members(sets, sites)
  means <- test_set_means(input$matrices, members, design, run, how$threads)
  # In one pass, since sites and means share most of their null distributions.
  both <- Map(c, sites[pooled_columns], means[pooled_columns])
  both <- whole_study(both, test, input, design, plan, how)
  sites[names(both)] <- lapply(both, `[`, seq_along(sites$row))
  means[names(both)] <- lapply(both, `[`, length(sites$row) + seq_along(members$sizes))
  list(sites = sites, means = means, members = members)
}

# The same for the moderated test. It borrows from all sites, in a set or not, and the means borrow
# from each other. If they are too few for that, they get the rank test.
moderated_sites_and_means <- function(test, input, sets, design, run, plan, how) {
  finish <- function(input, design, part = NULL, method = test) {
    whole_study(run(input, design, part, method), method, input, design, plan, how)
  }
  sites <- c(finish(input, design), list(row = seq_len(nrow(input$matrices[[1]]))))
  of_means <- c(test, of_means = TRUE)
  test_means <- function(input, design, part) {
    by_ranks <- function(error) {
      design$fewest <- NULL
      finish(input, design, paste0(part, "-ranks"), test$fallback)
    }
    means <- tryCatch(finish(input, design, part, of_means), tiltmix_few_sites_error = by_ranks)
    means[intersect(names(means), names(sites))]
  }
  members <- tested_members(sets, sites)
  means <- test_set_means(input$matrices, members, design, test_means, how$threads)
  list(sites = sites, means = means, members = members)
}

# The results at the sites in `rows`, each with its `row`. Where those are most of the data, it is
# quicker to test the other sites too than to copy these.
test_member_sites <- function(input, rows, run) {
  n <- nrow(input$matrices[[1]])
  rows <- sort(unique(rows))
  if (length(rows) > 0.8 * n) {
    return(c(run(input), list(row = seq_len(n))))
  }
  input$matrices <- lapply(input$matrices, function(part) part[rows, , drop = FALSE])
  input$site_names <- input$site_names[rows]
  # Rust counts the rows that it is given.
  renumber <- function(error) {
    parts <- regmatches(error$message, regexec("^Row ([0-9]+)( .*)", error$message))[[1]]
    if (length(parts) > 0) abort_data("Row ", rows[as.integer(parts[2])], parts[3])
  }
  c(withCallingHandlers(run(input), tiltmix_data_error = renumber), list(row = rows))
}

# The sets without the sites that cannot be tested: their `sizes`, and for each member its `set`,
# its row of the data in `rows` and its place among the `sites`.
tested_members <- function(sets, sites) {
  set <- rep(seq_along(sets$sizes), sets$sizes)
  site <- match(sets$rows, sites$row)
  kept <- !is.na(sites$statistic[site]) & !duplicated(set + as.double(site) * length(sets$sizes))
  list(
    sizes = tabulate(set[kept], length(sets$sizes)), set = set[kept], rows = sets$rows[kept],
    site = site[kept]
  )
}

# So many means are held at a time.
most_set_means <- 8e6

# The results for the means of each set, which are NA unless it has several sites.
test_set_means <- function(matrices, members, design, run, threads) {
  several <- which(members$sizes > 1)
  test_batch <- function(chosen, number) {
    sets <- select_sets(members$sizes, chosen)
    means <- set_means(matrices, members$rows[sets$entries], sets$sizes, design, threads)
    input <- list(matrices = list(means$values), single = FALSE)
    columns <- run(input, design_of_means(design), paste0("means-", number))
    shares <- c(share_columns, "share_lower_fall", "affected_diff")
    c(replace(columns, shares, describe_means(means, design, threads)[shares]), means["imbalance"])
  }
  batch_size <- ceiling(most_set_means / length(design$columns))
  batches <- split(several, (seq_along(several) - 1L) %/% as.integer(batch_size))
  if (length(batches) == 0) batches <- list(several)
  columns <- join_columns(Map(test_batch, batches, seq_along(batches)))
  lapply(columns, `[`, match(seq_along(members$sizes), several))
}

# Each set's row is that of its means, or of its `best` site.
set_results <- function(sites, means, members) {
  count <- length(members$sizes)
  tests <- lapply(sites[c("p_resampled", "statistic", "sd_ratio")], `[`, members$site)
  numbers <- lapply(Filter(is.numeric, means), as.double)
  found <- core_value(.Call(wrap__combine_sets, c(tests, members["sizes"]), numbers))
  is_lead <- found$is_lead == 1
  means$imbalance <- NULL
  sites$share_lower <- selected_share_lower(sites)
  means$share_lower <- selected_share_lower(means)
  leads <- members$site[found$best[is_lead]]
  with_leads <- function(of_means, of_sites) replace(of_means, is_lead, of_sites[leads])
  columns <- Map(with_leads, means, sites[names(means)])

  average <- function(values) {
    totals <- rep(NA_real_, count)
    totals[members$sizes > 0] <- rowsum(values, members$set)
    totals / members$sizes
  }
  for (name in c("mean_diff", "mean_control", "mean_case")) {
    columns[[name]] <- average(sites[[name]][members$site])
  }
  columns$p_resampled <- found$p
  c(columns, list(best = found$best, is_lead = is_lead))
}

set_table <- function(test, columns, sets, members, input, design, plan) {
  n <- nrow(input$matrices[[1]])
  sites <- members$rows
  if (!is.null(input$site_names)) sites <- table_row_names(input$site_names, n, "site")[sites]
  annotation <- input$annotation$columns
  positions <- if (has_positions(annotation)) site_positions(annotation, "x")$start[members$rows]
  reported <- c(
    p_value_columns(columns, rep(NA_real_, length(sets$sizes)), plan$min_p, two_sample_alternative),
    list(
      n_sites = sets$sizes, n_tested = members$sizes, best_site = sites[columns$best],
      share_from = ifelse(members$sizes > 0, c("means", "best_site")[1 + columns$is_lead], NA)
    ),
    columns[c(
      "n_control", "n_case", "mean_diff", "sd_ratio", share_columns, "mean_control", "mean_case",
      "affected_diff"
    )]
  )
  input$annotation$columns <- sets$spans
  test$p_method <- "permutation"
  table <- two_sample_table(test, reported, input, design, sets$names, unit = "set")
  lead <- columns$best - (cumsum(members$sizes) - members$sizes)
  attr(table, "about")$annotation <- NULL
  attr(table, "about")$sets <- list(
    names = rownames(table), sizes = members$sizes, sites = sites, positions = positions,
    lead = replace(lead, !columns$is_lead, NA)
  )
  table
}
