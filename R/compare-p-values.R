# The p-values of the classical tests, from the statistics that Rust returns.

wilcoxon_p_values <- function(columns) {
  n0 <- as.double(columns$n_control)
  n1 <- as.double(columns$n_case)
  n <- n0 + n1
  lower <- pmin(columns$wilcoxon, n0 * n1 - columns$wilcoxon)
  variance <- n0 * n1 / 12 * (n + 1 - columns$ties / (n * (n - 1)))
  tail <- stats::pnorm((lower + 0.5 - n0 * n1 / 2) / sqrt(variance))
  exact <- which(n0 < 50 & n1 < 50 & columns$ties == 0)
  # pwilcox() sums the whole tail each time, and an array has few distinct questions for it.
  question <- ((lower * 50 + n0) * 50 + n1)[exact]
  first <- !duplicated(question)
  asked <- exact[first]
  answers <- stats::pwilcox(lower[asked], n0[asked], n1[asked])
  tail[exact] <- answers[match(question, question[first])]
  stratified <- !is.na(columns$aligned_ranks)
  replace(pmin(2 * tail, 1), stratified, chi_squared_p_values(columns$aligned_ranks[stratified]))
}

variance_p_values <- function(columns) {
  wider <- columns$sd_ratio > 1
  ratio <- pmin(columns$sd_ratio, 1 / columns$sd_ratio)^2
  narrow_df <- ifelse(wider, columns$n_control, columns$n_case) - 1
  tail <- stats::pf(ratio, narrow_df, columns$n_control + columns$n_case - 2 - narrow_df)
  replace(2 * pmin(tail, 1 - tail), is.na(columns$t), NA)
}

chi_squared_p_values <- function(statistic) 2 * stats::pnorm(-sqrt(pmax(statistic, 0)))

comparator_p_values <- list(
  est = function(columns) chi_squared_p_values(columns$est),
  melrt = function(columns) chi_squared_p_values(columns$melrt),
  t = function(columns) 2 * stats::pt(-abs(columns$t), columns$t_df),
  wilcoxon = wilcoxon_p_values,
  logistic = function(columns) chi_squared_p_values(columns$wald),
  f = variance_p_values,
  ks = function(columns) columns$ks_p_value
)
