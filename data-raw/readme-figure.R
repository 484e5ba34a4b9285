# Runs the README's example and draws its pictures. Run from a checkout, with the package installed.
library(tiltmix)

set.seed(1)
study <- simulate_methylation(sites = 20000, n_control = 60, n_case = 60, affected_sites = 0.002)
betas <- study$betas
group <- study$samples$group
betas[1:40, 106:120] <- plogis(qlogis(betas[1:40, 106:120]) + rep(c(2, -2), each = 20))
betas[41:80, 98:105] <- plogis(qlogis(betas[41:80, 98:105]) + 1.2)

sites <- plemt(betas, group = group, p_method = "pooled", min_diff = 0.1)

genes <- subset_test(betas, group = group, sets = paste0("gene", rep(1:4000, each = 5)))
print(sum(genes$p_adjusted < 0.05))

print(round(unlist(sites["site0000006", c("share", "affected_diff")]), 2))
print(names(which(affected_cases(sites, betas, sites = "site0000006")[1, ] > 0.5)))
png("man/figures/affected-cases.png", 800, 560, res = 96)
plot_affected(sites, betas)
invisible(dev.off())

subtypes <- find_subtypes(betas, group = group)
print(subtypes)
png("man/figures/subtypes.png", 800, 480, res = 96)
plot(subtypes)
invisible(dev.off())
