# Table 1 and Figures 1 and 2 of Hong and others (2017), and the size of PLEMT's asymptotic test
# where the paper did not look: at small levels, in unbalanced groups and on real arrays.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-plemt-paper.R", package = "tiltmix"))

models <- models_by_letter()
stack <- function(items, make_rows) do.call(rbind, lapply(items, make_rows))

# Table 1 ----------------------------------------------------------------------------------------

# Rejections in per cent, by model and then by level, from 5,000 replicates.
published <- matrix(ncol = 8, byrow = TRUE, dimnames = list(NULL, paper_tests()), c(
  5.2, 5.7, 5.8, 4.9, 4.8, 4.8, 4.8, 3.3,
  10.1, 10.9, 11.3, 10.2, 9.9, 10.0, 9.6, 7.7,
  5.0, 5.1, 5.1, 4.7, 4.7, 4.3, 5.3, 3.7,
  10.3, 9.6, 9.5, 9.1, 8.9, 8.9, 10.3, 7.5,
  5.3, 6.2, 6.3, 5.5, 5.4, 5.2, 10.7, 3.8,
  10.5, 11.5, 11.7, 10.6, 10.1, 10.2, 17.5, 8.0,
  5.5, 5.7, 5.7, 5.0, 4.8, 4.8, 7.9, 1.5,
  11.8, 11.1, 11.3, 10.4, 10.6, 10.0, 14.6, 3.3,
  5.6, 6.5, 6.3, 5.4, 4.8, 4.8, 27.9, 3.8,
  11.0, 11.2, 12.1, 9.8, 10.1, 9.3, 36.0, 7.9
))

set.seed(1)
replicates <- scaled(5000)
size <- stack(models, function(model) {
  p <- paper_p_values(model, draw_replicates(model, replicates))
  100 * rbind(colMeans(p <= 0.05), colMeans(p <= 0.1))
})
rows <- data.frame(model = rep(names(models), each = 2), level = c(5, 10))
record_figures(cbind(rows, size), "plemt-table-1", "validation")

# Both tables are simulated, so both add to the error of a difference.
variance <- function(percent, count) percent * (100 - percent) / count
z <- (size - published) / sqrt(variance(size, replicates) + variance(published, 5000))
cells <- data.frame(
  rows,
  test = rep(paper_tests(), each = nrow(rows)), published = c(published), here = c(size),
  z = round(c(z), 1)
)
record_figures(cells[cells$test == "plemt" | abs(z) > 1.96, ], "plemt-table-1-gaps", "validation")

# Figures 1 and 2 --------------------------------------------------------------------------------

set.seed(2)
points <- expand.grid(
  lambda = 0:10 / 10, setting = 2:4, model = names(models), stringsAsFactors = FALSE
)
power <- stack(seq_len(nrow(points)), function(i) {
  model <- models[[points$model[i]]]
  data <- draw_replicates(model, scaled(1000), c(100, 100), points$setting[i], points$lambda[i])
  colMeans(paper_p_values(model, data) <= 0.05)
})
points$differs <- c("mean", "variance", "both")[points$setting - 1]
curves <- cbind(points[c("model", "differs", "lambda")], power[, colnames(power) != "f"])
record_figures(curves, "plemt-power-curves", "validation")
if (interactive()) plot_power_curves(curves)

# Small levels, unbalanced groups and real arrays --------------------------------------------------

levels <- c(0.05, 0.01, 0.001, 0.0001)

# Rejections over their nominal rate. Batches are independent, but a batch's sites need not be.
size_row <- function(data, sizes, batches, p_values) {
  p <- replicate(batches, stats::na.omit(suppressMessages(p_values())), simplify = FALSE)
  ratios <- stack(p, function(batch) colMeans(outer(batch, levels, "<=")) / levels)
  text <- sprintf("%.2f (%.2f)", colMeans(ratios), apply(ratios, 2, stats::sd) / sqrt(batches))
  names(text) <- format(levels, scientific = FALSE, drop0trailing = TRUE)
  data.frame(
    data = data, controls = sizes[1], cases = sizes[2], tests = sum(lengths(p)), as.list(text),
    check.names = FALSE
  )
}

simulated_size <- function(name, sizes) {
  size_row(name, sizes, 30, function() {
    data <- draw_replicates(models[[name]], scaled(10000), sizes)
    plemt(data$controls, data$cases, basis = models[[name]]$basis)$p_value
  })
}

arrays <- public_arrays(c("hnscc", "coad"))
shuffled_size <- function(name) {
  # One sample for each patient: where there are two, the normal one.
  samples <- arrays[[name]]$samples
  is_case <- samples$group %in% c("case", "tumour")
  patient <- if (is.null(samples$patient)) samples$sample else samples$patient
  kept <- !is_case | !patient %in% patient[!is_case]
  betas <- arrays[[name]]$betas[, kept]
  size_row(
    paste(name, "array, shuffled"), tabulate(is_case[kept] + 1), scaled(300000 / nrow(betas)),
    function() plemt(betas, sample(is_case[kept]))$p_value
  )
}

set.seed(3)
unbalanced <- list(c(170, 30), c(30, 170), c(100, 15), c(15, 100))
record_figures(
  rbind(
    stack(names(models), function(name) simulated_size(name, c(100, 100))),
    stack(unbalanced, function(sizes) simulated_size("A normal", sizes)),
    stack(names(arrays), shuffled_size)
  ),
  "plemt-size", "validation"
)

# robustETM's statistic ----------------------------------------------------------------------------

set.seed(4)
record_figures(
  stack(c("A normal", "B beta"), function(name) {
    data <- draw_replicates(models[[name]], scaled(3000))
    basis <- models[[name]]$basis
    distn <- if (basis == "beta") "beta" else "norm"
    p <- list(
      "PLEMT(cc = 2)" = PLEMT(data$controls, data$cases, distn = distn)$pvalue,
      "PLEMT(cc = 10)" = PLEMT(data$controls, data$cases, cc = 10, distn = distn)$pvalue,
      "plemt()" = plemt(data$controls, data$cases, basis = basis)$p_value
    )
    rejected <- function(level) vapply(p, function(values) 100 * mean(values <= level), 0)
    data.frame(
      model = name, call = names(p), replicates = scaled(3000),
      percent_at_5 = rejected(0.05), percent_at_1 = rejected(0.01)
    )
  }),
  "robust-etm-size", "validation"
)

# Theorem 2 --------------------------------------------------------------------------------------

set.seed(5)
effects <- data.frame(
  fraction = c(1, 0.5, 0.2, 1, 1, 0.5, 1, 0.5),
  shift = c(0.15, 0.5, 2, 0, 0, 1, 0, 0),
  sd_ratio = c(1, 1, 1, 1.1, 1.5, 1.5, 0.9, 0.5)
)
record_figures(
  stack(split(effects, seq_len(nrow(effects))), function(effect) {
    n <- ceiling(do.call(power_plemt, c(effect, power = 0.8))$n)
    simulated <- do.call(
      power_plemt, c(effect, n = n, method = "simulation", replicates = max(scaled(4000), 10))
    )
    data.frame(effect, n_for_80_percent = n, simulated[c("power", "power_se")])
  }),
  "plemt-power-formula", "validation"
)
