package raypress;

/** The spectrum of light. For another mix, use a {@link Beam}. */
public enum Band {
    /** The visible band. */
    VISIBLE(1),
    /** The infrared band, which a planet's own heat is in. */
    INFRARED(0),
    /** 0.95 of the visible band and 0.05 of the infrared. */
    SUNLIGHT(0.95);

    private final double visibleFraction;

    Band(double visibleFraction) {
        this.visibleFraction = visibleFraction;
    }

    /** Returns the share of this light that is in the visible band. */
    public double visibleFraction() {
        return visibleFraction;
    }
}
