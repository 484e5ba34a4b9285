# Runs the README's example and draws its picture. Run from a checkout, with the package installed.
library(tiltmix)

set.seed(1)
study <- simulate_methylation(sites = 20000, n_control = 60, n_case = 60, affected_sites = 0.002)
betas <- study$betas
betas[1:40, 106:120] <- plogis(qlogis(betas[1:40, 106:120]) + c(2, -2)) # a subtype of 15 patients

results <- plemt(betas, group = study$samples$group, p_method = "pooled", min_diff = 0.1)
print(summary(results, n = 3))
print(names(which(affected_cases(results, betas, sites = "site0000023")[1, ] > 0.5)))

png("man/figures/affected-cases.png", 800, 560, res = 96)
plot_affected(results, betas)
invisible(dev.off())

betas[41:80, 98:105] <- plogis(qlogis(betas[41:80, 98:105]) + 1.2) # and one of only 8
fit <- find_subtypes(betas, group = study$samples$group)
print(fit)

png("man/figures/subtypes.png", 800, 480, res = 96)
plot(fit)
invisible(dev.off())
