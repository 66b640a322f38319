package raypress;

/** Parallel light from one direction. It is immutable. */
public final class Beam {
    /** The irradiance of sunlight at 1 au, in W/m^2. */
    public static final double SOLAR_IRRADIANCE_W_M2 = 1361;

    final double[] direction;
    final double visibleWM2;
    final double infraredWM2;

    /**
     * Makes a beam from its irradiance in each band, in W/m^2 across the beam.
     *
     * @throws IllegalArgumentException if the direction is zero, an irradiance is negative, or either is not finite
     */
    public Beam(double[] toLight, double visibleWM2, double infraredWM2) {
        if (!(visibleWM2 >= 0 && infraredWM2 >= 0 && Double.isFinite(visibleWM2 + infraredWM2))) {
            throw new IllegalArgumentException(
                    "irradiances must be finite and not negative, but are " + visibleWM2 + " and " + infraredWM2);
        }
        direction = Vectors.unit(toLight, "the direction of the light");
        this.visibleWM2 = visibleWM2;
        this.infraredWM2 = infraredWM2;
    }

    /** Returns full sunlight at a distance from the Sun, which must be positive. */
    public static Beam sunlight(double[] toSun, double distanceAu) {
        if (!(distanceAu > 0 && Double.isFinite(distanceAu))) {
            throw new IllegalArgumentException("the Sun's distance must be positive and finite, but is " + distanceAu);
        }
        double irradianceWM2 = SOLAR_IRRADIANCE_W_M2 / (distanceAu * distanceAu);
        double visible = Band.SUNLIGHT.visibleFraction();
        return new Beam(toSun, visible * irradianceWM2, (1 - visible) * irradianceWM2);
    }
}
