# Keeps `adjust` and `p_method` valid for the design. A default that is not gives way to a choice
# that is, with a message. What the user asked for is done, with a warning.
#
# A test's `former` has the defaults that gave way, which a checkpoint of an earlier release holds.

two_sample_p_methods <- c("asymptotic", "resampling", "pooled")

# Arguments of limma, or of only some of the tests, and what to do in a test that lacks them.
borrowed_arguments <- c(
  design = "Give the labels as `group`, patients as `strata`, and other terms as `covariates`.",
  block = "Give patients or batches as `strata`.",
  sets = "Regions are tested by `subset_test()`.",
  moderated = "The moderated test is `subset_test(moderated = TRUE)`.",
  p_method = "Leave it out: `subset_test()` always gives permutation p-values.",
  adjust = "Leave it out: `subset_test()` always uses the joint adjustment."
)

# As resampling_plan(), with the third method. `min_p` is NULL if the user gave none.
# Tests on `reads` draw at random anyway, and are repeatable without a seed.
two_sample_plan <- function(p_method, min_p, single, reads = NULL) {
  p_method <- check_choice(p_method, two_sample_p_methods)
  if (p_method != "pooled") {
    return(resampling_plan(p_method, min_p %or% 1e-4, single, seed = if (isTRUE(reads)) 0))
  }
  c(resampling_plan("resampling", min_p %or% 1e-12, single, seed = 0), pooled = TRUE)
}

is_pooled <- function(plan) isTRUE(plan$pooled)

p_method_name <- function(plan) {
  if (is.null(plan)) "asymptotic" else if (is_pooled(plan)) "pooled" else "resampling"
}

check_adjust <- function(adjust, ranks = FALSE) {
  adjust <- check_choice(adjust, c("residuals", "joint"))
  if (adjust == "joint" && ranks) "joint_ranks" else adjust
}

# `adjust` is the argument as it came, with both choices if it was left unset.
with_valid_adjust <- function(test, adjust, input, ranks = FALSE) {
  test$adjust <- check_adjust(adjust, ranks)
  fault <- if (test$adjust == "residuals") fault_of_residuals(input)
  if (is.null(fault)) {
    return(test)
  }
  if (length(adjust) == 1) {
    warn(
      fault, ", so `adjust = \"residuals\"` can give false discoveries. Use `adjust = \"joint\"`."
    )
    return(test)
  }
  inform(fault, ", so `adjust = \"joint\"` is used.")
  test$former$adjust <- test$adjust
  replace(test, "adjust", check_adjust("joint", ranks))
}

# Residuals can be permuted if they keep as much of a difference between the groups as of the noise.
# If they keep more, chance differences look too large. If less, the covariates go with the group,
# and whatever they do to the spread looks like a subset. The limits allow about 1.15 times the
# nominal size at 0.05.
fault_of_residuals <- function(input) {
  if (is.null(input$covariates)) {
    return(NULL)
  }
  used <- !is.na(input$is_case)
  strata <- input$strata[used] %or% rep(1, sum(used))
  contrast <- input$is_case[used] - stats::ave(input$is_case[used], strata)
  columns <- input$covariates[used, , drop = FALSE]
  fit <- centred_qr(columns)
  residual <- qr.resid(fit, contrast)
  effect <- sum(residual^2) / sum(contrast^2)
  df <- sum(used) - length(unique(strata))
  noise <- 1 - fit$rank / df
  # A skewed covariate, such as a dose, can go with the group far more than a straight line shows.
  ranks <- rank(round(contrast - residual, 9))
  by_ranks <- if (stats::sd(ranks) > 0) stats::cor(ranks, contrast)^2 else 0
  explained <- max(1 - effect, by_ranks)
  if (1 - explained < 0.9 * noise || explained * df > stats::qchisq(0.99, fit$rank) + 1e-6) {
    "The covariates go with the group"
  } else if (effect > 1.08 * noise) {
    paste("`covariates` has", count_of(fit$rank, "term"), "for", sum(used), "samples")
  }
}

# `fault` says why asymptotic p-values would be too small in this design, if they would.
with_valid_p_method <- function(test, p_method, default, fault) {
  test$p_method <- if (is.null(p_method)) default else check_choice(p_method, two_sample_p_methods)
  if (is.null(fault) || test$p_method != "asymptotic") {
    return(test)
  }
  if (!is.null(p_method)) {
    warn(fault, ", and can be far too small. Use `p_method = \"", test$valid_p_method, "\"`.")
    return(test)
  }
  inform(fault, ", so `p_method = \"", test$valid_p_method, "\"` is used.")
  test$former$p_method <- test$p_method
  replace(test, "p_method", test$valid_p_method)
}

publishing_advice <- function(test) {
  if (test$p_method == "asymptotic" && !is.null(test$pooled_call)) {
    paste0("To publish, use pooled p-values: ", test$pooled_call)
  }
}
