# Simulated: the first 40 of 400 genes are four times as high in the treated samples.
set.seed(1)
samples <- data.frame(batch = rep(c("1", "2", "3"), 4), condition = factor(rep(c("wt", "ko"), each = 6), c("wt", "ko")))
changed <- 1:400 <= 40
mu <- outer(exp(rnorm(400, 5)), runif(12, 0.7, 1.4))
mu[changed, 7:12] <- 4 * mu[changed, 7:12]
counts <- matrix(rnbinom(4800, mu = mu, size = 30), 400, dimnames = list(paste0("g", 1:400), paste0("s", 1:12)))
counts[400, ] <- 0
ko <- c("condition", "ko", "wt")

needs_command <- function() skip_if(!nzchar(Sys.which("fdrplug")), "needs the fdrplug command")

expect_finds_the_changes <- function(result) {
  expect_gt(sum(result$discovery[changed]), 35)
  expect_lt(sum(result$discovery[!changed]), 8)
}
