# subset_test(moderated = TRUE). The first pass only describes the sites. The whole-study stage
# fits the prior to a sample of them, and reads all once more for their evidence and null pools.

# `rank_test` is the default test, which serves sets that are too few to borrow from each other.
moderated_definition <- function(rank_test) {
  list(
    name = rank_test$name,
    method = "Moderated test for a shift or an affected subset",
    statistic = "LR",
    run = run_description,
    study = moderated_study,
    settings = list(moderated = TRUE),
    adjust = rank_test$adjust,
    fallback = rank_test,
    fewest = 2L,
    exact = TRUE,
    depth_note = "read counts, weighted by their depth",
    causes = c(
      too_few = "not tested, as a group has fewer than 2 values, or too few for the design",
      confounded = "not tested, as the covariates determine the group among the values present"
    ),
    review = function(columns, input) NULL
  )
}

run_description <- function(job, settings) {
  core_value(.Call(wrap__describe_block, c(job, names_cases = FALSE)))
}

# More sites would not make the prior better.
prior_sites <- 10000

moderated_study <- function(columns, test, input, design, plan, how) {
  # Even steps through the means make a sample that the order of the rows does not change.
  varied <- which(columns$mean_diff_se >= 0)
  varied <- varied[order(columns$mean_control[varied] + columns$mean_case[varied])]
  most <- min(prior_sites, max(copied_values %/% total_columns(input$matrices), 2000))
  sample <- read_rows(input$matrices, sort(varied[even_steps(length(varied), most)]))
  design <- in_order_of_values(design, sample)
  block <- matrix_block(sample, seq_len(nrow(sample)), design$columns)
  fit <- block_tester(fit_moderated, NULL, design, NULL, FALSE)(block, how$threads)
  if (is.null(fit$df)) {
    check_enough_samples(design)
    refuse_few_sites(fit$usable, length(columns$n_case))
  }
  if (!isTRUE(test$of_means)) warn_of_few_relabellings(fit$few_relabellings)

  scorer <- block_tester(score_moderated, c(fit, sites = length(varied)), design, NULL, FALSE)
  scores <- run_sites(input$matrices, design$columns, scorer, how)
  found <- core_value(.Call(wrap__moderated_p_values, c(scores, min_p = plan$min_p)))
  for (name in c(share_columns, "affected_diff")) columns[[name]][is.na(scores$shift)] <- NA
  statistic <- pmax(scores$shift, 2 * log(scores$subset))
  c(columns, found, list(statistic = statistic, df = NA_real_ * statistic, status = scores$status))
}

fit_moderated <- function(job, settings) core_value(.Call(wrap__moderated_fit, job))

score_moderated <- function(job, fit) core_value(.Call(wrap__moderated_block, job, fit))

# Relabellings are drawn by the samples' places, so the values must decide those, and not the order
# in which the samples came. Strata and groups stay together.
in_order_of_values <- function(design, sample) {
  key <- signif(colSums(sample, na.rm = TRUE)[design$columns], 10)
  stratum <- design_strata(design)
  places <- order(stats::ave(key, stratum, FUN = max), stratum, design$is_case, key)
  design$covariates <- as.double(matrix(design$covariates, length(places))[places, ])
  design$stratum_sizes <- rle(stratum[places])$lengths
  design[c("columns", "is_case")] <- list(design$columns[places], design$is_case[places])
  design
}

check_enough_samples <- function(design) {
  samples <- length(design$is_case)
  strata <- design_strata(design)
  model <- cbind(outer(strata, unique(strata), "=="), matrix(design$covariates, samples))
  if (min(tabulate(design$is_case + 1, 2)) < 2 || qr(model)$rank + 1 >= samples) {
    abort_data(
      "`moderated = TRUE` needs two samples in each group, and more samples than terms in the ",
      "design. There are ", count_of(samples - sum(design$is_case), "control"), " and ",
      count_of(sum(design$is_case), "case"), " for ", qr(model)$rank + 1, " terms, which count ",
      "the group, the strata and the covariates."
    )
  }
}

refuse_few_sites <- function(usable, sites) {
  abort(
    "`moderated = TRUE` borrows strength across sites, and needs at least 100 that can be tested ",
    "and vary within the groups. There ", if (usable == 1) "is " else "are ", usable,
    if (sites > usable) paste(" among", count_of(sites, "site")), ". Test all sites of the study ",
    "and select rows afterwards, or leave out `moderated`.",
    kind = c("few_sites", "data")
  )
}

# `count` is NA if there are enough.
warn_of_few_relabellings <- function(count) {
  if (!is.na(count)) {
    warn(
      "These samples can be split into such groups in only ", count, " ways. So a batch or any ",
      "other hidden difference between them matches the groups by chance in 1 of ", count,
      " studies, and no test can tell that from a finding. Small p-values and false discoveries ",
      "can then be more common than stated. Confirm the findings in other samples.",
      kind = "few_samples"
    )
  }
}
