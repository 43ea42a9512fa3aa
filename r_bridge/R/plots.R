# The report's own plots, on R's device. The core says what is in them.

plot.meta_opt <- function(x, type = c("forest", "funnel"), file = NULL, ...) {
  type <- match.arg(type)
  known <- c("title", if (type == "forest") c("arms", "xlim", "favours"))
  display <- named(list(...))
  if (!is.null(file)) {
    draw(x, type, file, display)
    return(invisible(x))
  }
  require_known(names(display), known, paste0(" For metafor's arguments, call ", type, "(fit, ...)."))
  if (type == "forest") {
    draw_forest(layout_of(x, type, display[names(display) != "title"]), display$title)
  } else {
    layout <- layout_of(x, type)
    draw_funnel(layout, x$level, c(if (layout$is_log) ratio_axis(layout), xlab = layout$label, main = display$title))
  }
  invisible(x)
}

layout_of <- function(fit, what, display = list()) {
  from_core(ask_core(fit, "layout", what = what, display = named(as.list(display)))$layout)
}

# Lines of notes, and a size of text at which they and `lines` others fit the figure.
fitted_notes <- function(notes, lines, cex) {
  size <- graphics::par("fin") / graphics::par("cin") / graphics::par("cex")
  repeat {
    wrapped <- strwrap(for_device(as.character(notes)), 1.5 * size[1] / (0.85 * cex))
    if (cex < 0.2 || cex * (lines + 0.85 * length(wrapped)) <= size[2]) break
    cex <- 0.95 * cex
  }
  list(text = wrapped, cex = cex, height = 0.85 * cex * length(wrapped))
}

write_notes <- function(notes, below) {
  if (!length(notes$text)) return()
  graphics::mtext(
    notes$text, 1, below + 0.85 * notes$cex * (seq_along(notes$text) - 1),
    at = graphics::grconvertX(0.015, "nfc"), adj = 0, col = "grey30",
    cex = 0.85 * notes$cex * graphics::par("cex")
  )
}

# R's pdf device has Latin-1 alone.
for_device <- function(text) {
  if (!names(grDevices::dev.cur()) %in% c("pdf", "postscript")) return(text)
  gsub("\u03c4", "tau", gsub("\u2021", "++", gsub("\u2020", "+", text)))
}

ratio_axis <- function(layout) {
  ticks <- if (layout$is_log) exp(layout$ticks) else layout$ticks
  decimals <- max(nchar(sub("^[^.]*[.]?", "", format(signif(ticks, 8), scientific = FALSE, drop0trailing = TRUE))))
  c(list(at = layout$ticks, digits = c(decimals, decimals)), if (layout$is_log) list(atransf = exp))
}

draw_forest <- function(layout, title) {
  graphics::par("fin") # opens a device if there is none
  columns <- lapply(layout$columns, for_device)
  k <- length(layout$x)
  rows <- k:1
  inches <- vapply(columns, function(texts) max(graphics::strwidth(texts, "inches", font = 2)), 0) + 0.15
  width <- graphics::par("fin")[1] - 0.2
  cex <- min(0.9, 0.68 * width / sum(inches))
  above <- if (is.null(title)) 0.3 else 2.5
  notes <- fitted_notes(layout$notes, 1.1 * (k + 3) + 7 + above, cex)
  cex <- notes$cex
  below <- 2.6 + cex * (1 + !is.null(layout$favours))

  # The axis takes the width that the text leaves.
  ends <- layout$ends
  per_inch <- diff(ends) / (width - cex * sum(inches) - 0.3)
  text_left <- cex * (sum(inches) - inches[length(inches)])
  xlim <- ends + per_inch * c(-text_left - 0.15, cex * inches[length(inches)] + 0.15)
  # An endless limit gets an arrow, as any other that is past the axis does.
  far <- function(x) pmin(pmax(x, ends[1] - diff(ends)), ends[2] + diff(ends))
  is_study <- grepl("square", layout$mark) & !is.na(layout$lower)
  study <- function(x) ifelse(is_study, far(x), NA)
  is_open <- startsWith(layout$mark, "open")
  # metafor draws no interval without a point, so one that has none gets a point with no symbol.
  points <- ifelse(is.na(layout$x), layout$lower, layout$x)
  symbols <- ifelse(is.na(layout$x), NA, ifelse(is_open, 0, 15))

  margins <- c(below + notes$height + 1, 0.5, above, 0.5)
  spare <- graphics::par("fin")[2] / graphics::par("csi") - sum(margins[c(1, 3)]) - 1.6 * (k + 3)
  margins <- margins + max(spare, 0) * c(0.5, 0, 0.5, 0)
  before <- graphics::par(mar = margins + c(0, 3, 1, 1)) # metafor takes these off again
  habit <- options(na.action = "na.pass")
  on.exit({
    graphics::par(before)
    options(habit)
  })
  usual <- c(ratio_axis(layout), list(
    x = study(points), ci.lb = study(layout$lower), ci.ub = study(layout$upper), rows = rows,
    slab = NA, annotate = FALSE, header = FALSE, xlim = xlim, alim = ends, ylim = c(0.5, k + 3), top = 3,
    refline = layout$null, xlab = layout$label, pch = symbols,
    psize = pmax(2.2 * sqrt(layout$size), 0.7), cex = cex
  ))
  usual$at <- usual$at[usual$at >= ends[1] - 1e-9 & usual$at <= ends[2] + 1e-9]
  drawn <- do.call(metafor::forest.default, c(usual, main = title))
  graphics::par(mar = margins)

  for (row in which(!grepl("square", layout$mark) & !is.na(layout$lower))) {
    places <- pmin(pmax(c(layout$lower[row], layout$x[row], layout$upper[row]), ends[1]), ends[2])
    if (grepl("diamond", layout$mark[row]) && isTRUE(places[2] == layout$x[row])) {
      graphics::par(mar = margins + c(0, 3, 1, 1))
      metafor::addpoly(
        places[2], ci.lb = places[1], ci.ub = places[3], rows = rows[row], annotate = FALSE, mlab = "",
        col = if (is_open[row]) "white" else "black", border = "black"
      )
      graphics::par(mar = margins)
    } else {
      graphics::segments(places[1], rows[row], places[3], lwd = 3, col = "grey40", lend = 1)
    }
    beyond <- c(layout$lower[row] < ends[1], layout$upper[row] > ends[2])
    graphics::points(ends[beyond], rep(rows[row], sum(beyond)), pch = c("<", ">")[beyond], cex = cex)
  }
  edges <- drawn$xlim
  anchors <- edges[1] + cex * cumsum(inches) * diff(edges) / width
  anchors[c(1, length(anchors))] <- edges
  for (column in seq_along(columns)) {
    graphics::text(
      anchors[column], c(k + 2, rows), columns[[column]],
      adj = c(column > 1, 0.5), cex = cex, font = 1 + c(TRUE, layout$bold), xpd = NA
    )
  }
  graphics::abline(h = rows[layout$ruled & rows < k] + 0.5, col = "grey60")
  if (!is.null(layout$favours)) {
    sides <- gsub("\n", " ", layout$favours)
    graphics::mtext(sides, 1, below - cex, at = ends, adj = 0:1, cex = cex * graphics::par("cex"))
  }
  write_notes(notes, below)
  invisible(drawn)
}
