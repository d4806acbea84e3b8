"""Colours that stay distinct for colour-blind readers (Okabe and Ito)."""

BLUE, ORANGE, GREEN, PINK, SKY, YELLOW, RED = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#D55E00",
)
INK = "#222222"
