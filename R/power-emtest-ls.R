#' @rdname power_plemt
#' @order 2
#' @param family,df,transform As in [emtest_ls()].
#' @export
power_emtest_ls <- function(n = NULL, fraction = 1, shift = 0, sd_ratio = 1, ...,
                            sig.level = 0.05, # nolint: object_name_linter.
                            power = NULL, ratio = NULL,
                            family = c("normal", "logistic", "t", "gumbel"), df = 5,
                            transform = c("none", "rank"), method = c("formula", "simulation"),
                            replicates = 2000, p_method = "asymptotic",
                            threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  effect <- check_effect(fraction, shift, sd_ratio)
  test <- emtest_ls_definition(family, df, transform = transform)
  settings <- test$settings
  p_method <- check_choice(p_method, c("asymptotic", "resampling"))
  threads <- check_threads(threads)
  kernel <- kernel_law(settings$family, settings$df)
  change <- c(effect$shift, effect$sd_ratio - 1)
  model <- list(
    title = test$method,
    effect = effect,
    df = 2,
    noncentrality = effect$fraction^2 * drop(change %*% kernel$information %*% change),
    noise = kernel$noise,
    p_values = function(controls, cases) {
      emtest_ls(
        controls, cases,
        family = settings$family, df = settings$df, transform = settings$transform,
        p_method = p_method, min_p = max(sig.level / 20, 1e-12), threads = threads, progress = FALSE
      )$p_value
    }
  )
  power_analysis(model, n, power, ratio, sig.level, method, replicates, progress)
}

# A kernel at location 0 and scale 1: how to draw from it, and its Fisher information.
kernel_law <- function(family, df) {
  euler <- -digamma(1)
  switch(family,
    normal = list(noise = stats::rnorm, information = diag(c(1, 2))),
    logistic = list(noise = stats::rlogis, information = diag(c(1 / 3, (pi^2 + 3) / 9))),
    t = list(
      noise = function(count) stats::rt(count, df),
      information = diag(c(df + 1, 2 * df) / (df + 3))
    ),
    gumbel = list(
      noise = function(count) -log(stats::rexp(count)),
      information = matrix(c(1, euler - 1, euler - 1, pi^2 / 6 + (1 - euler)^2), 2)
    )
  )
}
