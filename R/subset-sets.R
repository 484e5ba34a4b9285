# subset_test() on sets of sites. A set's p-value joins those of its sites, which find one or two
# strong sites, with that of the samples' means, which finds the same cases affected at many.

set_causes <- c(
  empty = "not tested, as they hold no site",
  no_sites = "not tested, as none of their sites can be"
)

pooled_columns <- c(
  "class", "statistic", "p_resampled", "resamples", "p_log10_se", "p_least_possible", "p_at_floor"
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

# Where the groups differ in depth or in missing sites, their means differ in spread under the null
# hypothesis too. Thinning cannot prevent that, as one read spans several sites. So there a t-test,
# which looks only at the averages, has to agree.
p_of_means <- function(means, slight_imbalance = 0.4) {
  uneven <- which(means$imbalance > slight_imbalance)
  replace(means$p_resampled, uneven, pmax(means$p_resampled, cautious_t_test(means))[uneven])
}

# A small, shallow group often has no methylated read at all, and Welch's test then trusts its lack
# of spread. So this takes the larger of Welch's and the pooled error, and doubles the p-value.
cautious_t_test <- function(columns) {
  n0 <- columns$n_control
  n1 <- columns$n_case
  case_part <- stats::plogis(2 * log(columns$sd_ratio))
  welch <- (1 - case_part) / n0 + case_part / n1
  pooled <- (1 - case_part) / n1 + case_part / n0
  error <- columns$mean_diff_se * sqrt(pmax(pooled / welch, 1))
  4 * stats::pt(-abs(columns$mean_diff / error), columns$mean_diff_df)
}

# The means tell the affected cases better than one site does, unless that site is far stronger
# evidence. Ranks cannot see how far out a subset lies, so the spread of the cases has a say too.
site_leads <- function(site, means, sizes) {
  is_stronger <- sizes * site$p_resampled < pmin(means$p_resampled / 10, means$p_resampled^1.5)
  means_part_cases <- (means$sd_ratio > pmax(2, site$sd_ratio)) %in% TRUE
  sizes > 0 & (is.na(means$p_resampled) | is_stronger & !means_part_cases)
}

# Each set's row is that of its means, or of its `best` site.
set_results <- function(sites, means, members) {
  count <- length(members$sizes)
  p_means <- p_of_means(means)
  means$imbalance <- NULL
  sites$share_lower <- selected_share_lower(sites)
  means$share_lower <- selected_share_lower(means)
  p_sites <- sites$p_resampled[members$site]
  ranked <- order(members$set, p_sites, -sites$statistic[members$site])
  best <- ranked[match(seq_len(count), members$set[ranked])]
  of_best <- lapply(sites[names(means)], `[`, members$site[best])
  is_lead <- site_leads(of_best, means, members$sizes)
  columns <- Map(function(mean, site) replace(mean, is_lead, site[is_lead]), means, of_best)

  average <- function(values) {
    totals <- rep(NA_real_, count)
    totals[members$sizes > 0] <- rowsum(values, members$set)
    totals / members$sizes
  }
  for (name in c("mean_diff", "mean_control", "mean_case")) {
    columns[[name]] <- average(sites[[name]][members$site])
  }
  combined <- combine_p_values(average(cauchy_score(p_sites)), p_means)
  columns$p_resampled <- ifelse(members$sizes == 1, of_best$p_resampled, combined)
  c(columns, list(best = best, is_lead = is_lead))
}

# The cap keeps a p-value of 1, which ties often give, from cancelling all other evidence.
cauchy_score <- function(p) stats::qcauchy(pmin(p, 0.98), lower.tail = FALSE)

# The Cauchy combination (Liu and Xie 2020, JASA 115, 393-402). Between correlated tests it rejects
# up to a fifth too often at 0.05; the offset mends that, and leaves small p-values as they are.
combine_p_values <- function(site_score, p_mean, site_weight = 0.6, offset = 0.8) {
  score <- site_weight * site_score + (1 - site_weight) * cauchy_score(p_mean)
  stats::pcauchy(ifelse(is.na(p_mean), site_score, score) - offset, lower.tail = FALSE)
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
