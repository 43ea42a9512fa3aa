chu2020 <- data.frame(
  study = c("Bai 2020", "Burke 2020a", "Liu 2020", "Cheng 2020", "Heinzerling 2020", "Burke 2020b", "Burke 2020c"),
  ai = c(0, 0, 0, 5, 0, 0, 0), n1i = c(76, 13, 17, 47, 4, 50, 41),
  ci = c(12, 2, 2, 7, 3, 0, 0), n2i = c(42, 2, 3, 36, 33, 76, 37)
)
