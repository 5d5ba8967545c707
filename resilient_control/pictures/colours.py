"""One palette for the plots and the markers. Red is kept for what is broken."""

INK, FAINT = "#1f2937", "#6b7280"
RUN, TUBE, BROKEN = "#1d4e89", "#4c9be8", "#d7263d"
TIGHT = "#e8590c"
GOALS = ("#12876a", "#c77c02", "#8e6bbf", "#c2619b", "#8c6d31", "#17a2b8")
