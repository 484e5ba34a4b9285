# The power of the tests on read counts, beside the same tests on ratios and beside DSS. It needs
# the public data and the package DSS.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-counts.R", package = "tiltmix"))
library(tiltmix)

levels <- public_levels()
effects <- list(
  list(name = "shift", n = 10, share = 1, shift = 0.2),
  list(name = "subset", n = 10, share = 0.8, shift = 0.45),
  list(name = "shift", n = 50, share = 1, shift = 0.08),
  list(name = "subset", n = 50, share = 0.2, shift = 0.45),
  list(name = "none", n = 10, share = 0, shift = 0),
  list(name = "none", n = 50, share = 0, shift = 0)
)

# Ratios are valid only at equal depth, so their power is shown only there.
power_row <- function(effect, depth) {
  set.seed(effect$n + depth)
  is_null <- effect$share == 0
  level <- if (is_null) 0.05 else 0.001
  study <- simulate_counts(
    levels, scaled(600), effect$n, c(30, depth), share = effect$share, shift = effect$shift
  )
  rejected <- function(p) sum(p <= level, na.rm = TRUE) / length(p)
  on_ratios <- function(...) if (is_null || depth == 30) rejected(p_on_ratios(...)) else NA
  data.frame(
    effect = effect$name, `per group` = effect$n, depths = paste("30 and", depth), level,
    `subset_test()` = rejected(p_on_counts(subset_test, study)),
    `subset_test(), ratios` = on_ratios(subset_test, study),
    `plemt()` = rejected(p_on_counts(plemt, study, min_p = 1e-4)),
    `plemt(), ratios` = on_ratios(plemt, study, p_method = "pooled", min_p = 1e-4),
    DSS = rejected(p_of_dss(study)),
    check.names = FALSE
  )
}
record_figures(
  do.call(rbind, Map(power_row, rep(effects, each = 2), c(30, 5))), "counts-power", "validation"
)
