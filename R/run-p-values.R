# What Rust needs in order to resample, or NULL for asymptotic p-values.
resampling_plan <- function(p_method, min_p, single, seed = NULL) {
  p_method <- check_choice(p_method, c("asymptotic", "resampling"))
  min_p <- check_number(min_p, min = 1e-12, below = 1)
  if (p_method == "resampling") {
    return(list(min_p = min_p, single = single, seed = seed %or% draw_seed()))
  }
  if (min_p < 1e-4) inform("`min_p` has no effect on asymptotic p-values.")
  NULL
}

# The columns that every result starts with, from those that Rust returned. `alternative` is a
# sentence on what to use if there are too few relabellings.
p_value_columns <- function(columns, p_asymptotic, min_p = NULL, alternative = NULL) {
  resampled <- !is.null(columns$p_resampled)
  p_value <- if (resampled) columns$p_resampled else p_asymptotic
  p_adjusted <- benjamini_hochberg(p_value)
  if (resampled) review_resolution(columns, p_adjusted, min_p, alternative)
  c(
    list(
      statistic = columns$statistic,
      p_value = p_value,
      p_adjusted = p_adjusted,
      p_asymptotic = p_asymptotic
    ),
    if (resampled) columns[c("resamples", "p_log10_se", "p_at_floor")],
    list(status = columns$status)
  )
}

# As p.adjust(), which sorts twice.
benjamini_hochberg <- function(p) {
  falling <- order(p, decreasing = TRUE, na.last = NA)
  tested <- length(falling)
  replace(p, falling, cummin(tested / rev(seq_len(tested)) * p[falling]))
}

# Tells the user when it is the resolution of the p-values, not the data, that limits discoveries.
# Once the tests at the floor are discoveries, a lower floor would add none.
review_resolution <- function(columns, p_adjusted, min_p, alternative, fdr = 0.05) {
  tested <- sum(!is.na(p_adjusted))
  bounds <- columns$p_resampled[which(columns$p_at_floor & p_adjusted > fdr)]
  # Plain draws end within one draw of `min_p`. Only a plateau ends the search further above it.
  stranded <- bounds > 2 * if (is.null(min_p)) Inf else min_p
  least_possible <- min(columns$p_least_possible, 1, na.rm = TRUE)
  if (any(stranded)) {
    inform(
      count_of(sum(stranded), "p-value is only an upper bound", "p-values are only upper bounds"),
      " (`p_at_floor`): so many resamples had one and the same statistic that none was found ",
      "beyond it. No setting would resolve more."
    )
  }
  if (!all(stranded)) {
    enough <- max(10^floor(log10(fdr / tested)), 1e-12)
    inform(
      count_of(sum(!stranded), "p-value is", "p-values are"), " at the floor of ",
      signif(min(bounds), 2), ", which is too high to be significant at ",
      fdr, if (tested > 1) paste(" after adjusting for", count_of(tested, "test")),
      ". Set `min_p = ", format(enough), "` or lower to resolve smaller p-values."
    )
  } else if (least_possible * tested >= fdr && !any(p_adjusted <= fdr, na.rm = TRUE)) {
    inform(
      "The samples can be relabelled in only ", count_of(round(1 / least_possible), "way"),
      ", so no permutation p-value can be below ", signif(least_possible, 2), " and ",
      if (tested > 1) "a test on its own cannot reach significance after adjustment." else
        "the test cannot reach significance.",
      if (!is.null(alternative)) " ", alternative
    )
  }
}
