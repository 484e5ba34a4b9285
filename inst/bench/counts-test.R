# Times subset_test() on read counts against DSS's DMLtest(), both on one core. It needs the public
# data and the package DSS.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
source(system.file("validation", "helper-counts.R", package = "tiltmix"))

levels <- public_levels()
cpu_time <- function(code) sum(system.time(code)[c("user.self", "sys.self")])
set.seed(1)
invisible(p_of_dss(simulate_counts(levels, 200, 3, c(30, 30))))

time_row <- function(n) {
  study <- simulate_counts(levels, scaled(20000), n, c(30, 15))
  seconds <- cpu_time(p_on_counts(tiltmix::subset_test, study, threads = 1))
  dss <- cpu_time(p_of_dss(study))
  data.frame(
    sites = nrow(study$coverage), `per group` = n, `subset_test(), seconds` = seconds,
    `DSS, seconds` = dss, `times faster` = dss / seconds, check.names = FALSE
  )
}
record_figures(do.call(rbind, lapply(c(10, 50), time_row)), "counts-test", "bench")
