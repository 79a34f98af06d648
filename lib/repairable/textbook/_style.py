"""One look for every figure."""

# The Okabe-Ito palette, which colour-blind readers can tell apart. Dashes help in print.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1))]


def use_style() -> None:
    """Set matplotlib's defaults to the book's style."""
    import matplotlib as mpl
    from matplotlib.rcsetup import cycler

    mpl.rc("figure", figsize=(6.6, 3.6), dpi=140, facecolor="white")
    mpl.rc("figure.constrained_layout", use=True)
    mpl.rc("axes", grid=True, axisbelow=True, titlesize="medium")
    mpl.rc("axes", prop_cycle=cycler(color=COLOURS, linestyle=DASHES))
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("axes.formatter", useoffset=False)
    mpl.rc("grid", color="0.92")
    mpl.rc("legend", frameon=False)
    mpl.rc("lines", linewidth=1.8)
    mpl.rc("image", cmap="cividis")
    mpl.rc("mathtext", fontset="cm")  # as in the equations, and it tells a from alpha
    mpl.rc("font", size=10.5)
