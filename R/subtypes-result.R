# Shapes what the search found, and tests the subtypes against the group.

# So many of each subtype's sites are kept with their values, for plot().
shown_sites <- 50

subtypes_result <- function(found, input, glimpse, how) {
  labels <- sprintf("S%d", seq_along(found$subtypes))
  members <- found$members
  dimnames(members) <- list(input$sample_names, labels)
  ids <- site_ids(input)
  field <- function(name) vapply(found$subtypes, `[[`, 0, name)
  within <- c(NA, labels)[field("parent") + 1]
  sites <- lapply(found$subtypes, function(subtype) strongest_sites(subtype$sites))
  table <- data.frame(
    subtype = labels,
    n_samples = as.integer(colSums(members > 0.5, na.rm = TRUE)),
    n_sites = vapply(sites, nrow, 0L),
    direction = vapply(sites, function(own) main_direction(own$change), ""),
    change = vapply(sites, function(own) stats::median(abs(own$change)), 0),
    separation = field("separation"),
    within,
    locus = single_loci(sites, input$annotation$columns),
    evidence = field("evidence") / log(10)
  )
  if (!is.null(input$is_case)) table <- cbind(table, enrichment(members > 0.5, input))
  columns <- as.list(input$samples)[!names(input$samples) %in% input$group_column]
  structure(class = "tiltmix_subtypes", list(
    subtypes = table,
    members = members,
    sites = site_table(sites, labels, ids, input$annotation$columns),
    associations = associations(members > 0.5, within, c(columns, glimpse$quality), glimpse$levels),
    signatures = stats::setNames(lapply(found$subtypes, named_signature, ids), labels),
    shown = shown_values(sites, labels, input, how$threads),
    samples = input$samples,
    group = if (!is.null(input$is_case)) factor(input$is_case, c(FALSE, TRUE), input$labels),
    about = list(
      n_sites = nrow(input$matrices[[1]]), n_usable = found$n_usable, has_ids = !is.null(ids),
      covariates = input$covariate_names,
      notes = c(
        if (!is.null(input$is_case)) group_note(input), input$adjustments,
        if (!is.null(input$covariates)) paste("adjusted for", toString(input$covariate_names))
      )
    )
  ))
}

strongest_sites <- function(sites) {
  sites$change <- sites$mean_members - sites$mean_others
  ranks <- order(-abs(sites$z), -abs(sites$change))
  list2DF(lapply(sites[c("row", "change", "mean_members", "mean_others", "z")], `[`, ranks))
}

main_direction <- function(changes) {
  up <- mean(changes > 0)
  if (up >= 0.8) "up" else if (up <= 0.2) "down" else "both"
}

site_table <- function(sites, labels, ids, annotation) {
  joined <- function(name) as.double(unlist(lapply(sites, `[[`, name)))
  rows <- as.integer(joined("row"))
  numbers <- c("change", "mean_members", "mean_others", "z")
  columns <- c(
    list(
      subtype = rep(labels, vapply(sites, nrow, 0L)),
      site = if (is.null(ids)) rows else ids[rows]
    ),
    lapply(stats::setNames(nm = numbers), joined),
    lapply(annotation, function(v) if (is_tabular(v)) v[rows, , drop = FALSE] else v[rows])
  )
  frame_of(stats::setNames(columns, make.unique(names(columns))), length(rows))
}

named_signature <- function(subtype, ids) {
  c(subtype$signature, list(site = ids[subtype$signature$row]))
}

shown_values <- function(sites, labels, input, threads) {
  rows <- lapply(sites, function(own) utils::head(own$row, shown_sites))
  distinct <- sort(unique(as.integer(unlist(rows))))
  values <- adjusted_rows(input, distinct, threads)
  stats::setNames(lapply(rows, function(own) values[match(own, distinct), , drop = FALSE]), labels)
}

enrichment <- function(is_member, input) {
  strata <- input$strata %or% rep(1L, nrow(is_member))
  p_value <- vapply(seq_len(ncol(is_member)), function(subtype) {
    known <- !is.na(is_member[, subtype] + input$is_case)
    enrichment_p_value(is_member[known, subtype], input$is_case[known], strata[known])
  }, 0)
  count <- function(side) as.integer(colSums(is_member & side, na.rm = TRUE))
  data.frame(
    n_case = count(input$is_case), n_control = count(!input$is_case), p_value,
    p_adjusted = stats::p.adjust(p_value, "BH")
  )
}

# The chance of as many cases among the members, were the labels shuffled within each stratum.
enrichment_p_value <- function(is_member, is_case, strata) {
  law <- 1
  for (own in split(seq_along(strata), strata)) {
    drawn <- sum(is_member[own])
    step <- stats::dhyper(0:drawn, sum(is_case[own]), sum(!is_case[own]), drawn)
    law <- c(rowsum(c(outer(law, step)), c(outer(seq_along(law), 0:drawn, `+`))))
  }
  min(sum(law[seq_along(law) > sum(is_member & is_case)]), 1)
}
